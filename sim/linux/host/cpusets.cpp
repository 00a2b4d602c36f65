#include "cbsim/sim/linux/host/cpusets.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <unistd.h>

#include <algorithm>

namespace cbsim::real {
namespace {

std::optional<std::string> effective_cpus(const CpusetMount& mount, const std::string& folder) {
    return read_value(folder +
                      (mount.version == 1 ? "/cpuset.effective_cpus" : "/cpuset.cpus.effective"));
}

// Balanced sets of CPUs that overlap are one domain.
void add_domain(std::vector<HostCpus>& domains, HostCpus cpus) {
    std::erase_if(domains, [&](const HostCpus& domain) {
        const bool overlaps = !common(domain, cpus).empty();
        cpus = overlaps ? united(cpus, domain) : cpus;
        return overlaps;
    });
    domains.push_back(cpus);
}

void collect_domains(const CpusetMount& mount, const std::string& folder,
                     std::vector<HostCpus>& domains) {
    const bool is_v1 = mount.version == 1;
    const auto cpus = effective_cpus(mount, folder);
    if (!cpus) {
        return;
    }
    const bool is_domain = is_v1 ? read_value(folder + "/cpuset.sched_load_balance") == "1"
                                 : is_partition(mount, folder);
    if (is_domain) {
        add_domain(domains, parse_host_cpus(*cpus));
    }
    if (is_v1 && is_domain) {
        return;
    }
    for (const std::string& child : list_folder(folder)) {
        collect_domains(mount, (folder + '/').append(child), domains);
    }
}

/// From hexadecimal digits, with a comma after each 32 CPUs.
HostCpus cpus_of_mask(std::string mask) {
    std::erase(mask, ',');
    HostCpus cpus;
    for (std::size_t cpu = 0; cpu < 4 * mask.size(); ++cpu) {
        if ((number_in(mask.substr(mask.size() - 1 - cpu / 4, 1), 16) >> (cpu % 4) & 1) != 0) {
            cpus.push_back(static_cast<int>(cpu));
        }
    }
    return cpus;
}

// /proc/schedstat has a line "cpuN" for each CPU, and below it "domainK MASK" for each set of CPUs
// that it is balanced with. From version 17 the set's name comes before its mask. It does not tell
// a CPU that is a root domain by itself from one that is isolated.
std::vector<HostCpus> balanced_domains() {
    const std::string text = read_value("/proc/schedstat").value_or("");
    if (text.empty()) {
        return {online_cpus()};
    }
    const std::size_t mask_field = number_in(text.substr(text.find(' ') + 1, 8)) >= 17 ? 2 : 1;
    std::vector<HostCpus> domains;
    for (const std::string_view line : split(text, "\n")) {
        if (line.starts_with("cpu")) {
            add_domain(domains, {static_cast<int>(number_in(std::string{line.substr(3)}))});
        } else if (const auto fields = split(line, " ");
                   line.starts_with("domain") && fields.size() > mask_field) {
            add_domain(domains, cpus_of_mask(std::string{fields[mask_field]}));
        }
    }
    return domains;
}

}  // namespace

// Only the machine's root has release_agent in version 1, and only it lacks cgroup.type in 2.
std::optional<CpusetMount> find_cpusets() {
    if (const auto path = find_mount("cgroup", "cpuset")) {
        return CpusetMount{1, *path, access((*path + "/release_agent").c_str(), F_OK) == 0};
    }
    const auto path = find_mount("cgroup2");
    if (!path || !has_word(read_value(*path + "/cgroup.controllers").value_or(""), "cpuset")) {
        return std::nullopt;
    }
    return CpusetMount{2, *path, access((*path + "/cgroup.type").c_str(), F_OK) != 0};
}

// A container may be told its cgroup's path on the host, where its mount starts at that cgroup.
std::string cgroup_of(const CpusetMount& mount, Tid thread) {
    std::string path = read_thread_file(thread, mount.version == 1 ? "cpuset" : "cgroup");
    if (mount.version == 2) {
        const std::size_t line = path.starts_with("0::") ? 0 : path.find("\n0::");
        path = line == std::string::npos ? "" : path.substr(path.find('/', line));
        path = path.substr(0, path.find('\n'));
    }
    const bool is_below = path.size() > 1 && !path.starts_with("/..") &&
                          access((mount.path + path).c_str(), F_OK) == 0;
    return is_below ? mount.path + path : mount.path;
}

bool is_partition(const CpusetMount& mount, const std::string& folder) {
    return (folder == mount.path && mount.is_whole) ||
           read_value(folder + "/cpuset.cpus.partition") == "root";
}

// A cgroup that lacks the controller has the CPUs of the nearest one above that has it.
HostCpus cpuset_cpus(Tid thread) {
    if (const auto mount = find_cpusets()) {
        for (std::string folder = cgroup_of(*mount, thread); folder.size() >= mount->path.size();
             folder = parent_folder(folder)) {
            if (const auto cpus = effective_cpus(*mount, folder); cpus && !cpus->empty()) {
                return parse_host_cpus(*cpus);
            }
        }
    }
    return online_cpus();
}

HostCpus isolated_cpus() {
    return parse_host_cpus(read_value("/sys/devices/system/cpu/isolated").value_or(""));
}

std::vector<HostCpus> root_domains() {
    std::vector<HostCpus> domains;
    if (const auto mount = find_cpusets(); mount && mount->is_whole) {
        collect_domains(*mount, mount->path, domains);
    } else {
        domains = balanced_domains();
    }
    // CPUs that are not balanced share one default domain.
    const HostCpus isolated = isolated_cpus();
    HostCpus rest = online_cpus();
    for (HostCpus& domain : domains) {
        domain = without(domain, isolated);
        rest = without(rest, domain);
    }
    domains.push_back(rest);
    std::erase(domains, HostCpus{});
    std::ranges::sort(domains);
    return domains;
}

// A sleeper whose affinity has changed is still on its old CPU, and will wake on a new one.
HostCpus root_domain_of(Tid thread) {
    const HostCpus allowed = allowed_cpus(thread);
    const int last = parse_stat(read_thread_file(thread, "stat")).cpu;
    const int cpu =
        allowed.empty() || std::ranges::binary_search(allowed, last) ? last : allowed.front();
    for (const HostCpus& domain : root_domains()) {
        if (std::ranges::binary_search(domain, cpu)) {
            return domain;
        }
    }
    return online_cpus();
}

}  // namespace cbsim::real
