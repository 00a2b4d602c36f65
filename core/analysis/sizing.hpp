#pragma once

// The least runtime that keeps a task's miss probability at a target, given that its reservation
// is served. For measured times, the worse of their own order and any order counts.

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"

namespace cbsim::analysis {

struct SizedPoint {
    Reservation reservation;
    double miss_probability = 0;
};

struct SizingGoal {
    /// 0 asks for a guarantee.
    double miss_probability = 0;
    /// If empty, `usual_periods`.
    std::vector<Duration> periods;
    std::optional<Duration> resolution;
    Platform platform{};
    /// In each period.
    Duration overhead{};
};

struct Sizing {
    /// For each period that can meet the target.
    std::vector<SizedPoint> candidates;
    /// The least bandwidth; within 1% of that, the longest period, which costs the least overhead.
    std::optional<SizedPoint> best;
    /// At the best's period, from the mean demand to no miss.
    std::vector<SizedPoint> curve;
};

/// With the wake-up latency, where the tests can count it.
Workload as_sized(const Workload& workload, const Platform& platform);

/// Whole fractions of the time that a job has, within the platform's limits, the longest first.
/// Before them comes the time between jobs, if that is longer: there D is below P.
std::vector<Duration> usual_periods(const Workload& workload, const Platform& platform);

/// Whether work and sleeps have upper bounds. Otherwise no runtime rules out a miss.
bool has_bounded_times(const Workload& workload);

/// Whether `size_reservation` and `sizing_curve` cover this task, which has a deadline.
bool is_sized_by_analysis(const Workload& given, double miss_probability);
Sizing size_reservation(const Workload& given, const SizingGoal& goal);
std::vector<SizedPoint> sizing_curve(const Workload& given, const SizingGoal& goal,
                                     const SizedPoint& best);

/// Raises the runtime until no job can leave under 1024 ns of budget; see `keeps_remainder`.
Reservation without_remainder(Reservation reservation, const Workload& workload,
                              const SizingGoal& goal);

}  // namespace cbsim::analysis
