#pragma once

// The least runtime that keeps a task's miss probability at a target, given that its reservation
// is served. For measured times, the worse of their own order and any order counts.

#include "cbsim/core/analysis/stochastic/stochastic.hpp"

namespace cbsim::analysis {

struct SizedPoint {
    Reservation reservation;
    double miss_probability = 0;
};

struct SizingGoal {
    /// 0 asks for a guarantee.
    double miss_probability = 0;
    /// If empty, whole fractions of the time that a job has.
    std::vector<Duration> periods;
    std::optional<Duration> resolution;
};

struct Sizing {
    /// For each period that can meet the target.
    std::vector<SizedPoint> candidates;
    /// The least bandwidth; within 1% of that, the longest period, which costs the least overhead.
    std::optional<SizedPoint> best;
    /// At the best's period, from the mean demand to no miss.
    std::vector<SizedPoint> curve;
};

/// Throws an InputError, with the reason, if the task cannot be sized.
Sizing size_reservation(const Workload& given, const SizingGoal& goal);

}  // namespace cbsim::analysis
