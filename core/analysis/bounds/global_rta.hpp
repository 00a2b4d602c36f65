#pragma once

// Response-time analysis for global EDF, with slack iteration (Bertogna and Cirinei, 2007).
// Assumes independent sporadic tasks that do not suspend, with C <= D <= T. Sufficient only.

#include "cbsim/core/analysis/sporadic.hpp"

#include <vector>

namespace cbsim::analysis {

struct GlobalResponses {
    Answer schedulable = Answer::Undecided;
    /// For each task, if the set is schedulable.
    std::vector<Duration> bounds;
};

GlobalResponses global_rta(TaskSet tasks, std::size_t cpus);

}  // namespace cbsim::analysis
