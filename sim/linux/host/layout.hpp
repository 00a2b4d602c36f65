#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/linux/host/journal.hpp"

namespace cbsim::real {

/// Where a scenario's CPUs and domains are on this machine.
struct Layout {
    struct Domain {
        HostCpus cpus;
        /// The file that a thread's id is written to. Empty if the domain needs no cpuset.
        std::string join_file;
    };

    /// By CpuId.
    HostCpus cpus;
    std::vector<Domain> domains;
    /// What makes each a root domain.
    std::vector<Reversible> changes;
    std::vector<std::string> warnings;
};

/// Changes nothing. A global scenario with deadline tasks is widened to the root domain that this
/// process is in, since only a cpuset could confine them; `setup` is then changed to match.
/// `process` is the one whose threads are to join the domains; 0 is this one.
Layout plan_layout(Setup& setup, Tid process = {});

/// Where the task may run.
HostCpus host_cpus_of(const Layout& layout, const PlacedTask& task);

/// Moves another program's thread into a domain that has a cpuset.
std::vector<Reversible> joining(const Layout::Domain& domain, Tid thread);

/// Throws a Refusal if a root domain cannot be made.
void make_root_domains(const Layout& layout, Journal& journal);

}  // namespace cbsim::real
