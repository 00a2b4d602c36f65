#pragma once

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {

/// The less, the more urgent: minus the priority, then a deadline or a place in the queue.
using Urgency = std::pair<int, std::int64_t>;
using Claim = std::pair<Urgency, TaskId>;

inline constexpr int kAboveAllPriorities = INT32_MIN;

inline Urgency urgency_of(const TaskState& task) {
    if (task.policy() == Policy::Edf) {
        return {kAboveAllPriorities, task.jobs.front().deadline.ns()};
    }
    if (task.server) {
        return {kAboveAllPriorities, task.server->deadline.ns()};
    }
    return {-task.placed->scheduling.priority, task.place};
}

/// Without its place among equal priorities.
inline Urgency level_of(const TaskState& task) {
    const Urgency urgency = urgency_of(task);
    return urgency.first == kAboveAllPriorities ? urgency : Urgency{urgency.first, 0};
}

}  // namespace cbsim::audit
