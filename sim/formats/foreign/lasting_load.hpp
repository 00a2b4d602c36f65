#pragma once

#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// An estimate of how many CPUs the tasks keep busy. A task that waits for others runs no more
/// often than they wake it, and start-up work is no lasting load. Tasks that only wake one another
/// take turns, so together they count as at most `one_cpu`.
double lasting_load(const Scenario& scenario, double one_cpu);

}  // namespace cbsim
