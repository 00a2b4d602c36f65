#pragma once

// Baruah's test for global EDF (2007): a job can miss only if, in a window that reaches back to the
// last idle CPU, other work fills M CPUs for longer than its laxity. At most M - 1 tasks carry work
// in. Assumes independent sporadic tasks that do not suspend, with C <= D <= T. Sufficient only.

#include "cbsim/core/analysis/sporadic.hpp"

namespace cbsim::analysis {

Answer baruah(TaskSet tasks, std::size_t cpus);

}  // namespace cbsim::analysis
