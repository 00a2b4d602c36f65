#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/model/setup.hpp"

namespace cbsim {

/// Sets the domain of every task in `setup`: pinned tasks first, then the others by decreasing
/// load. Tries the platform's heuristic, then the other two, and returns the one that worked.
/// Throws a Refusal, naming a task and each domain's load, if none does.
Fit partition(const Scenario& scenario, Setup& setup);

}  // namespace cbsim
