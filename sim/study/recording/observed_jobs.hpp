#pragma once

// From a thread's bursts, and where its jobs start, to the jobs of its steady state.

#include "cbsim/sim/study/recording/beat.hpp"

namespace cbsim {

struct ObservedJob {
    Duration released_at;
    Duration ended_at;
    Duration cpu_time;
    /// The part of `cpu_time` before it first blocked.
    Duration first_run;
    /// How long it then slept in all, for a timer or a device.
    Duration sleep;
    int waker = 0;
};

struct SteadyJobs {
    std::vector<ObservedJob> jobs;
    /// The work of each job that was left out as start-up or exit.
    std::vector<Duration> at_edges{};
    /// The same for rare jobs in mid-run that took more than a period.
    std::vector<Duration> one_offs{};
};

/// A job for each start, with the bursts up to the next start.
std::vector<ObservedJob> jobs_from(std::span<const Burst> bursts, const BurstPositions& starts,
                                   Duration period);

SteadyJobs steady_jobs(const RecordedThread& thread, const BurstPositions& starts, Duration period);

std::vector<Duration> work_of(std::span<const ObservedJob> jobs);

}  // namespace cbsim
