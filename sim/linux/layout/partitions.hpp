#pragma once

#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/layout/layout.hpp"

namespace cbsim::real {

/// Adds to the layout the changes that make each of `wanted` a root domain, with cpusets below the
/// cgroup of `process`, so that its limits still hold. 0 is this process, which moves to the root
/// cgroup instead. Throws a Refusal, with the steps for an administrator, if that cannot be done.
void plan_partitions(Layout& layout, std::vector<Layout::Domain*> wanted, Tid process);

}  // namespace cbsim::real
