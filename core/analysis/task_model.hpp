#pragma once

// From a scenario's task to what the tests can say about it.

#include "cbsim/core/analysis/sporadic.hpp"
#include "cbsim/core/model/task.hpp"

#include <string>

namespace cbsim::analysis {

struct TaskModel {
    /// What it can ask of a CPU: its reservation, or else its jobs. Empty if nothing bounds that.
    std::optional<Sporadic> demand;
    /// Whether its demand comes as the sporadic model has it. A server that suspends or wakes at
    /// odd times can come back sooner with less; then only its density bounds it.
    bool is_sporadic = false;
    /// Whether it can still have work when its budget runs out.
    bool may_overrun = false;

    /// Whether its jobs meet their deadlines if its demand is met in time, and if not, why.
    Answer jobs_fit;
    std::string reason;
    /// How many periods of its reservation a job takes, if they fit.
    std::int64_t periods_per_job = 1;
    /// Without a server: how late a release can be. `demand` has it taken off T and D.
    Duration jitter;
};

TaskModel model_of(const Workload& workload, const Scheduling& scheduling);

}  // namespace cbsim::analysis
