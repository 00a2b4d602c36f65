#include "cbsim/sim/linux/machine.hpp"

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/text.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"

#include <linux/capability.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <thread>

namespace cbsim::real {
namespace {

long long number_in(const std::optional<std::string>& text, int base = 10) {
    return std::strtoll(text.value_or("").c_str(), nullptr, base);
}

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

/// The largest share, in the kernel's parts, that the calling thread can get. It keeps it.
std::int64_t take_most(int& error) {
    constexpr Duration kPeriod{linux_cbs::kBandwidthUnit};
    Duration accepted;
    for (Duration step = kPeriod; step >= 1_ns; step = step / 2) {
        const Duration runtime = accepted + step;
        if (runtime <= kPeriod && runtime >= linux_cbs::kResolution) {
            error = set_scheduling({}, {.reservation = Reservation{runtime, kPeriod, kPeriod}});
            accepted = error == 0 ? runtime : accepted;
        }
    }
    return accepted.ns();
}

}  // namespace

std::string kernel_release() {
    utsname name{};
    uname(&name);
    return name.release;
}

bool is_kernel_at_least(int major, int minor) {
    const std::string release = kernel_release();
    return std::pair{number_in(release), number_in(release.substr(release.find('.') + 1))} >=
           std::pair<long long, long long>{major, minor};
}

HostCpus online_cpus() {
    const auto list = read_value("/sys/devices/system/cpu/online");
    return list ? parse_host_cpus(*list) : allowed_cpus();
}

Duration kernel_tick() {
    timespec resolution{};
    clock_getres(CLOCK_MONOTONIC_COARSE, &resolution);
    return Duration{resolution.tv_nsec};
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

AdmissionLimit admission_limit() {
    const Platform stock = default_platform(Rules::Linux);
    AdmissionLimit found{
        .limit = rt_limit(stock),
        .kernel_share = is_kernel_at_least(6, 12) ? stock.kernel_bandwidth : Bandwidth{}};
    if (!is_kernel_at_least(6, 12) || is_kernel_at_least(6, 15)) {
        const long long runtime = number_in(read_value("/proc/sys/kernel/sched_rt_runtime_us"));
        const long long period = number_in(read_value("/proc/sys/kernel/sched_rt_period_us"));
        found.was_read = period > 0;
        if (found.was_read) {
            found.limit = runtime < 0 ? std::nullopt
                                      : std::optional{Bandwidth{1_us * runtime, 1_us * period}};
        }
    }
    return found;
}

std::vector<DeadlineThread> deadline_threads(const HostCpus& cpus) {
    std::vector<DeadlineThread> threads;
    for (const std::string& process : list_folder("/proc")) {
        const bool is_other_process = number_in(process) > 0 && number_in(process) != getpid();
        for (const std::string& id : is_other_process ? list_folder("/proc/" + process + "/task")
                                                      : std::vector<std::string>{}) {
            const Tid tid{static_cast<pid_t>(number_in(id))};
            const auto scheduling = get_scheduling(tid);
            const std::string status = scheduling && scheduling->reservation
                                           ? read_value("/proc/" + id + "/status").value_or("")
                                           : "";
            const HostCpus allowed = parse_host_cpus(find_value(status, "Cpus_allowed_list"));
            // schedutil's threads have a reservation that admission ignores.
            if (std::ranges::find_first_of(allowed, cpus) != allowed.end() &&
                !find_value(status, "Name").starts_with("sugov:")) {
                threads.push_back(
                    {tid, find_value(status, "Name"), bandwidth_of(*scheduling->reservation)});
            }
        }
    }
    return threads;
}

Probe probe_free_bandwidth() {
    Probe probe;
    Signal measured;
    Signal released;
    std::int64_t last = linux_cbs::kBandwidthUnit;
    std::vector<std::jthread> holders;
    for (std::uint32_t count = 0; count < online_cpus().size() && last == linux_cbs::kBandwidthUnit;
         ++count) {
        holders.emplace_back([&, count] {
            last = take_most(probe.error);
            measured.set(count + 1);
            released.wait_while(0);
        });
        measured.wait_while(count);
        probe.free += static_cast<double>(last) / linux_cbs::kBandwidthUnit;
    }
    released.set(1);
    probe.error = probe.free > 0 || probe.error == EBUSY ? 0 : probe.error;
    return probe;
}

}  // namespace cbsim::real
