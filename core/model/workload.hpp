#pragma once

#include "cbsim/core/model/distribution.hpp"
#include "cbsim/core/model/time.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace cbsim {

enum class StepKind : std::uint8_t { Run, Sleep, Yield };

struct Step {
    StepKind kind = StepKind::Run;
    Distribution length;
};

/// What one job does. It has at least one Run.
using Body = std::vector<Step>;

struct ListedJob {
    /// After the workload's offset.
    Duration at;
    /// Replaces the workload's, if given.
    std::optional<Duration> deadline;
    /// Replaces the workload's, if not empty.
    Body body;
};

/// When a task's jobs come and what they do, however it is scheduled.
struct Workload {
    /// The time between releases. Without one, `jobs` lists them in order.
    std::optional<Distribution> period;
    std::vector<ListedJob> jobs;
    Duration offset;
    /// From a job's release. A job without one cannot miss.
    std::optional<Duration> deadline;
    Body body;
};

/// The CPU time that one job takes.
Bounds execution_time(const Workload& workload);

/// The time between two releases. Empty if there is only one job.
std::optional<Bounds> release_gap(const Workload& workload);

/// The time between releases, if it is a constant.
std::optional<Duration> fixed_period(const Workload& workload);

/// The shortest relative deadline of any job.
std::optional<Duration> shortest_deadline(const Workload& workload);

}  // namespace cbsim
