#pragma once

// Devi and Anderson's bound for global EDF (2008): no job of a task ends later than its deadline
// plus x + C, where, with L = ceil(U) - 1,
//     x = (the L largest C - the smallest C) / (M - the L - 1 largest utilisations).
// Assumes independent sporadic tasks that do not suspend, with C <= D = T and U <= M.

#include "cbsim/core/analysis/sporadic.hpp"

namespace cbsim::analysis {

/// x, rounded up. Empty if the assumptions on the numbers do not hold.
std::optional<Duration> shared_tardiness(TaskSet tasks, std::size_t cpus);

}  // namespace cbsim::analysis
