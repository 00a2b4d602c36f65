#include "cbsim/sim/linux/host/machine.hpp"

#include "cbsim/core/text/text.hpp"

#include <linux/capability.h>
#include <sched.h>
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

bool has_word(std::string_view list, std::string_view word) {
    return std::ranges::count(split(list, ", "), word) > 0;
}

/// The first mount of this type that passes `test(path, options)`.
template <class Test>
std::optional<std::string> find_mount(std::string_view type, Test test) {
    const std::string mounts = read_value("/proc/self/mounts").value_or("");
    for (const std::string_view line : split(mounts, "\n")) {
        if (const auto fields = split(line, " ");
            fields.size() >= 4 && fields[2] == type && test(std::string{fields[1]}, fields[3])) {
            return std::string{fields[1]};
        }
    }
    return std::nullopt;
}

std::optional<std::string> find_v1_controller(std::string_view name) {
    return find_mount("cgroup", [&](const std::string& /*path*/, std::string_view options) {
        return has_word(options, name);
    });
}

void collect_domains(const CpusetMount& mount, const std::string& folder,
                     std::vector<HostCpus>& domains) {
    const bool is_v1 = mount.version == 1;
    const auto cpus =
        read_value(folder + (is_v1 ? "/cpuset.effective_cpus" : "/cpuset.cpus.effective"));
    if (!cpus) {
        return;
    }
    const bool is_domain =
        is_v1 ? read_value(folder + "/cpuset.sched_load_balance") == "1"
              : folder == mount.path || read_value(folder + "/cpuset.cpus.partition") == "root";
    if (is_domain && !cpus->empty()) {
        HostCpus merged = parse_host_cpus(*cpus);
        // In v1, balanced cpusets that overlap are one domain.
        std::erase_if(domains, [&](const HostCpus& other) {
            const bool overlaps = std::ranges::find_first_of(other, merged) != other.end();
            if (overlaps) {
                HostCpus both;
                std::ranges::set_union(merged, other, std::back_inserter(both));
                merged = both;
            }
            return overlaps;
        });
        domains.push_back(merged);
    }
    for (const std::string& child :
         is_v1&& is_domain ? std::vector<std::string>{} : list_folder(folder)) {
        collect_domains(mount, (folder + '/').append(child), domains);
    }
}

utsname system_names() {
    utsname names{};
    uname(&names);
    return names;
}

}  // namespace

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
    const auto debugfs = find_mount(
        "debugfs", [](const std::string& /*path*/, std::string_view /*options*/) { return true; });
    return debugfs.value_or("/sys/kernel/debug") + "/sched/" + name;
}

bool has_hrtick_dl() {
    const auto features = read_value(scheduler_file("features"));
    return features ? has_word(*features, "HRTICK_DL")
                    : has_hrtick_dl_by_default(kernel_version(), system_names().machine);
}

// Since 6.12 it takes CONFIG_RT_GROUP_SCHED.
bool has_rt_throttling() {
    const auto groups = find_v1_controller("cpu");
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

bool has_sys_nice() {
    return (number_in(find_value(read_value("/proc/self/status").value_or(""), "CapEff"), 16) >>
                CAP_SYS_NICE &
            1) != 0;
}
bool is_in_user_namespace() { return is_in_namespace("/proc/self/ns/user", 0xEFFFFFFD); }
bool is_in_pid_namespace() { return is_in_namespace("/proc/self/ns/pid", 0xEFFFFFFC); }

std::optional<CpusetMount> find_cpusets() {
    if (const auto path = find_v1_controller("cpuset")) {
        return CpusetMount{1, *path};
    }
    const auto path =
        find_mount("cgroup2", [](const std::string& root, std::string_view /*options*/) {
            return has_word(read_value(root + "/cgroup.controllers").value_or(""), "cpuset");
        });
    return path ? std::optional{CpusetMount{2, *path}} : std::nullopt;
}

std::optional<std::string> find_tracefs() {
    return find_mount(
        "tracefs", [](const std::string& /*path*/, std::string_view /*options*/) { return true; });
}

std::vector<HostCpus> root_domains() {
    std::vector<HostCpus> domains;
    if (const auto mount = find_cpusets()) {
        collect_domains(*mount, mount->path, domains);
    }
    if (domains.empty()) {
        domains.push_back(online_cpus());
    }
    // CPUs that are not balanced share one default domain.
    const HostCpus isolated =
        parse_host_cpus(read_value("/sys/devices/system/cpu/isolated").value_or(""));
    HostCpus rest = online_cpus();
    for (HostCpus& domain : domains) {
        std::erase_if(domain, [&](int cpu) { return std::ranges::binary_search(isolated, cpu); });
        std::erase_if(rest, [&](int cpu) { return std::ranges::binary_search(domain, cpu); });
    }
    domains.push_back(rest);
    std::erase(domains, HostCpus{});
    std::ranges::sort(domains);
    return domains;
}

HostCpus own_root_domain() {
    const int cpu = sched_getcpu();
    for (const HostCpus& domain : root_domains()) {
        if (std::ranges::binary_search(domain, cpu)) {
            return domain;
        }
    }
    return online_cpus();
}

std::optional<std::string> empty_rt_group() {
    const auto mount = find_v1_controller("cpu");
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
