#include "cbsim/sim/linux/host/machine.hpp"

#include "cbsim/core/text/text.hpp"

#include <linux/capability.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

// The first namespaces have fixed inode numbers (include/linux/proc_ns.h).
bool is_in_namespace(const char* path, ino_t first) {
    struct stat status {};
    return stat(path, &status) == 0 && status.st_ino != first;
}

utsname system_names() {
    utsname names{};
    uname(&names);
    return names;
}

}  // namespace

bool has_word(std::string_view list, std::string_view word) {
    return std::ranges::count(split(list, ", "), word) > 0;
}

std::optional<std::string> find_mount(std::string_view type, std::string_view option) {
    const std::string mounts = read_value("/proc/self/mounts").value_or("");
    for (const std::string_view line : split(mounts, "\n")) {
        if (const auto fields = split(line, " "); fields.size() >= 4 && fields[2] == type &&
                                                  (option.empty() || has_word(fields[3], option))) {
            return std::string{fields[1]};
        }
    }
    return std::nullopt;
}

std::string kernel_release() { return system_names().release; }

Version kernel_version() { return version_of(kernel_release()); }

bool is_kernel_at_least(int major, int minor) { return kernel_version() >= Version{major, minor}; }

HostCpus online_cpus() {
    const auto list = read_value("/sys/devices/system/cpu/online");
    return list ? parse_host_cpus(*list) : allowed_cpus();
}

Duration kernel_tick() {
    timespec resolution{};
    clock_getres(CLOCK_MONOTONIC_COARSE, &resolution);
    return Duration{resolution.tv_nsec};
}

// The coarse clock moves at each tick, and is seen to a little later. Recent kernels put ticks
// on multiples of their length.
Duration tick_phase() {
    constexpr int kTicksWatched = 4;
    constexpr Duration kMostLatency = 100_us;
    const Duration tick = kernel_tick();
    Duration phase = tick;
    for (int watched = 0; watched < kTicksWatched; ++watched) {
        for (const Duration before = read_clock(CLOCK_MONOTONIC_COARSE);
             read_clock(CLOCK_MONOTONIC_COARSE) == before;) {
            let_other_cpus_run();
        }
        phase = std::min(phase, read_clock(CLOCK_MONOTONIC) % tick);
    }
    return phase < kMostLatency ? 0_ns : phase;
}

std::string scheduler_file(const std::string& name) {
    return find_mount("debugfs").value_or("/sys/kernel/debug") + "/sched/" + name;
}

bool has_hrtick_dl() {
    const auto features = read_value(scheduler_file("features"));
    return features ? has_word(*features, "HRTICK_DL")
                    : has_hrtick_dl_by_default(kernel_version(), system_names().machine);
}

// Since 6.12 it takes CONFIG_RT_GROUP_SCHED.
bool has_rt_throttling() {
    const auto groups = find_mount("cgroup", "cpu");
    return !is_kernel_at_least(6, 12) || (groups && read_value(*groups + "/cpu.rt_runtime_us")) ||
           read_value(scheduler_file("debug")).value_or("").find(".rt_throttled") !=
               std::string::npos;
}

Duration stolen_time() {
    constexpr std::size_t kStealColumn = 8;
    const std::string totals = read_value("/proc/stat").value_or("");
    const std::vector<std::string_view> columns =
        split(std::string_view{totals}.substr(0, totals.find('\n')), " ");
    return columns.size() > kStealColumn
               ? 1_s / sysconf(_SC_CLK_TCK) * number_in(std::string{columns[kStealColumn]})
               : 0_ns;
}

std::vector<RealTimeThread> real_time_threads() {
    std::vector<RealTimeThread> threads;
    for (const std::string& name : list_folder("/proc")) {
        const Tid process{static_cast<pid_t>(number_in(name))};
        for (const Tid thread : process == Tid{} ? std::vector<Tid>{} : threads_in(process)) {
            if (const auto scheduling = get_scheduling(thread);
                scheduling && !is_ordinary(scheduling->policy)) {
                threads.push_back({thread, process, *scheduling});
            }
        }
    }
    return threads;
}

bool has_sys_nice() {
    return (number_in(find_value(read_value("/proc/self/status").value_or(""), "CapEff"), 16) >>
                CAP_SYS_NICE &
            1) != 0;
}
bool is_in_user_namespace() { return is_in_namespace("/proc/self/ns/user", 0xEFFFFFFD); }
bool is_in_pid_namespace() { return is_in_namespace("/proc/self/ns/pid", 0xEFFFFFFC); }

std::optional<std::string> find_tracefs() { return find_mount("tracefs"); }

std::optional<std::string> empty_rt_group() {
    const auto mount = find_mount("cgroup", "cpu");
    const std::string groups = read_value("/proc/self/cgroup").value_or("");
    for (const std::string_view line : split(groups, "\n")) {
        if (const auto fields = split(line, ":");
            mount && fields.size() == 3 && has_word(fields[1], "cpu")) {
            const std::string file = *mount + std::string{fields[2]} + "/cpu.rt_runtime_us";
            return read_value(file) == "0" ? std::optional{file} : std::nullopt;
        }
    }
    return std::nullopt;
}

}  // namespace cbsim::real
