#pragma once

#include "cbsim/core/model/task.hpp"

#include <algorithm>

namespace cbsim {

/// A task's reservation, or else a job over the shortest gap. A lone job is spread over its
/// deadline, or else over the run.
inline Bandwidth load_of(const Task& task, Duration duration) {
    if (const auto& reservation = task.scheduling.reservation) {
        return bandwidth_of(*reservation);
    }
    const Workload& workload = *task.workload;
    Duration interval = shortest_deadline(workload).value_or(duration);
    if (const auto gap = release_gap(workload)) {
        interval = gap->shortest > 0_ns ? gap->shortest : std::max(gap->planned, 1_ns);
    }
    return std::min(Bandwidth{std::max(execution_time(workload).planned, 1_ns), interval},
                    Bandwidth::whole_cpu());
}

}  // namespace cbsim
