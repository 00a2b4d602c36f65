#pragma once

// What to use when an imported file does not say. docs/formats.md gives the rules.

#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// The fewest CPUs that hold the tasks' lasting load, each filled up to `fill`.
std::size_t assumed_cpus(const Scenario& scenario, Bandwidth fill);

/// If no partition holds the tasks, pins each to the CPU with the least load so far, the heaviest
/// task first. Returns whether it did.
bool pin_if_nothing_fits(Scenario& scenario);

/// Long enough for every task that ends to end, and for the others to show their pattern.
Duration assumed_duration(const Scenario& scenario);

}  // namespace cbsim
