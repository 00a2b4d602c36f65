#pragma once

// Cpusets and root domains, as this process sees them. Nothing here changes them.

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

struct CpusetMount {
    int version = 2;
    std::string path;
    /// False in a container, where the mount shows only a part of the machine's cgroups.
    bool is_whole = true;
};
std::optional<CpusetMount> find_cpusets();

/// The folder of the thread's cgroup.
std::string cgroup_of(const CpusetMount& mount, Tid thread);
/// Whether the CPUs of this cgroup of version 2 are a root domain, as the machine's root's are.
bool is_partition(const CpusetMount& mount, const std::string& folder);

/// The CPUs that the thread's cpuset allows it, whatever its own affinity is.
HostCpus cpuset_cpus(Tid thread);
/// Those of `isolcpus`. They share one root domain, and cannot be made a partition.
HostCpus isolated_cpus();

/// The CPUs of each root domain.
std::vector<HostCpus> root_domains();
/// The one that the thread is in now.
HostCpus root_domain_of(Tid thread);
inline HostCpus own_root_domain() { return root_domain_of(own_tid()); }

}  // namespace cbsim::real
