#pragma once

// From a scenario's task to what the tests can say about it.

#include "cbsim/core/analysis/reasons.hpp"
#include "cbsim/core/analysis/sporadic.hpp"
#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"

namespace cbsim::analysis {

struct TaskModel {
    /// What it can ask of a CPU: its reservation, or else its jobs with their sleeps counted as
    /// work. Empty if nothing bounds that.
    std::optional<Sporadic> demand;
    /// Whether its demand comes as the sporadic model has it. A server that suspends or wakes at
    /// odd times can come back sooner with less; then only its density bounds it.
    bool is_sporadic = false;
    /// Whether it can still have work when its budget runs out.
    bool may_overrun = false;
    /// Whether its jobs meet their deadlines if its demand is met in time, and if not, why.
    Answer jobs_fit = Answer::Undecided;
    std::optional<Reason> reason;
    /// If they fit: how long a job takes before the last period of its reservation that it needs.
    Duration before_last_period;
    /// Without a server: how late a release can be. `demand` has it taken off T and D.
    Duration jitter;
    /// How long the task can overrun its budget: until a tick, or by the kernel's rounding.
    Duration excess;
    /// A job can leave under 1024 ns of budget. Linux's wake-up check rounds that remainder to 0
    /// and keeps the expired deadline, so the next job runs before every other task.
    bool keeps_remainder = false;
    /// How often it can become ready in one period of `demand`. Empty if nothing bounds that.
    std::optional<std::int64_t> starts;
    /// What overheads add to that period's work. Empty if nothing bounds that.
    std::optional<Duration> overhead;
};

TaskModel model_of(const Workload& workload, const Scheduling& scheduling, const Platform& platform,
                   std::optional<Duration> overhead);

/// Whether it is one phase of work and then a yield, so that its reservation releases its jobs.
bool is_paced_by_yield(const Workload& workload);

/// How often it can wake in a stretch of time. Empty if it sleeps, waits or paces itself.
std::optional<std::int64_t> wake_ups_within(const Workload& workload, Duration window);

/// The most time that one job spends in sleeps. Empty if nothing bounds that.
std::optional<Duration> longest_sleep(const Workload& workload);

}  // namespace cbsim::analysis
