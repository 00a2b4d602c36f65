#pragma once

// The period of each role, from its own rhythm or from the threads that it works with.

#include "cbsim/sim/study/recording/observed_jobs.hpp"
#include "cbsim/sim/study/recording/roster.hpp"

namespace cbsim {

struct Cycle {
    /// Empty if the role has no rhythm. Each burst is then a job.
    std::optional<Duration> period;
    /// It sleeps for a fixed time, again and again, and not as a part of its jobs.
    bool polls = false;
    /// Of all its lives.
    SteadyJobs steady;
    /// From the first job of each life to the last, and the same without long pauses.
    Duration span;
    Duration active;
    /// The position of the role that wakes it for each job, and has the same period.
    std::optional<std::size_t> source;
};

/// One for each role. `stated` has the period that the user gave each, if any.
std::vector<Cycle> find_cycles(const std::vector<Role>& roles,
                               const std::vector<std::optional<Duration>>& stated);

}  // namespace cbsim
