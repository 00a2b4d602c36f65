#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/linux/host/journal.hpp"

namespace cbsim::real {

inline constexpr std::string_view kPartitionFile = "/cpuset.cpus.partition";

/// Where a scenario's CPUs and domains are on this machine.
struct Layout {
    struct Domain {
        HostCpus cpus;
        /// The file that a thread's id is written to. Empty if the domain needs no cpuset.
        std::string join_file;
        bool must_be_root_domain = false;
    };

    /// By CpuId.
    HostCpus cpus;
    std::vector<Domain> domains;
    /// The folder of the cgroup below which cpusets are made. Empty if none are.
    std::string cgroup;
    /// What makes the root domains.
    std::vector<Reversible> changes;
    std::vector<std::string> warnings;
};

/// How the names of this process's cpusets start.
std::string own_cpuset_prefix();

/// Changes nothing. A global scenario with deadline tasks is widened to the root domain that the
/// process is in, since only a cpuset could confine them; `setup` is then changed to match.
/// `process` is the one whose threads are to join the domains, and stays under its cgroup. 0 is
/// this one, which need not.
Layout plan_layout(Setup& setup, Tid process = {});

/// Where the task may run.
HostCpus host_cpus_of(const Layout& layout, const PlacedTask& task);

/// Moves another program's thread into the domain's cpuset, which it leaves when that is removed.
/// Throws a Refusal if it cannot join, or would have to leave its own cgroup.
void join_domain(const Layout& layout, const Layout::Domain& domain, Tid thread);
/// Moves it back to its own cgroup.
void leave_domain(const Layout& layout, Tid thread);

/// Throws a Refusal if a root domain cannot be made.
void make_root_domains(const Layout& layout, Journal& journal);
/// What has become of a partition that was made, if it is no longer one.
std::optional<std::string> find_broken_partition(const Layout& layout);

}  // namespace cbsim::real
