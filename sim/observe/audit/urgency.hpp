#pragma once

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {

/// The less, the more urgent: minus the priority, then a deadline or a place in the queue.
using Urgency = std::pair<int, std::int64_t>;
using Claim = std::pair<Urgency, TaskId>;

inline constexpr int kAboveAllPriorities = INT32_MIN;

inline Urgency own_urgency_of(const TaskState& task) {
    if (is_plain_edf(task.policy()) || is_custom(task.policy())) {
        return {kAboveAllPriorities,
                (task.jobs.empty() ? task.last_deadline : task.jobs.front().deadline).ns()};
    }
    if (task.server) {
        return {kAboveAllPriorities, task.server->deadline.ns()};
    }
    return {-task.placed->scheduling.priority, task.place};
}

/// Beside a registered policy all deadlines count as equal, so that only what holds for any policy
/// is checked.
inline Urgency urgency_of(const TaskState& task) {
    Urgency urgency = own_urgency_of(task);
    if (task.inherited_deadline) {
        urgency = std::min(urgency, {kAboveAllPriorities, task.inherited_deadline->ns()});
    } else if (task.lent_priority > 0) {
        urgency = std::min(urgency, {-task.lent_priority, task.lent_place});
    }
    return task.is_beside_custom ? std::max(urgency, {kAboveAllPriorities, INT64_MAX}) : urgency;
}

/// With what it inherits. All deadlines count as one, above every priority.
inline int priority_of(const TaskState& task) {
    return is_ordered_by_deadline(task.policy()) || task.inherited_deadline
               ? INT32_MAX
               : std::max(task.placed->scheduling.priority, task.lent_priority);
}

/// The reservation that one who inherits from `donor` borrows, or null.
inline const Reservation* loan_from(const TaskState& donor) {
    const auto& own = donor.placed->scheduling.reservation;
    return donor.donor || !own ? donor.loan : &*own;
}

/// For an Inherit event. A holder without a server renews the loan that it has, which its donor's
/// may since have replaced.
inline const Reservation* loan_in(const Event& event, const TaskState& holder,
                                  const TaskState& donor) {
    const bool renews =
        holder.donor == donor.id && holder.loan != nullptr && !has_server(holder.policy()) &&
        event.server == ServerState{holder.loan->runtime, event.at + holder.loan->deadline};
    return renews ? holder.loan : loan_from(donor);
}

/// Without its place among equal priorities.
inline Urgency level_of(const TaskState& task) {
    const Urgency urgency = urgency_of(task);
    return urgency.first == kAboveAllPriorities ? urgency : Urgency{urgency.first, 0};
}

}  // namespace cbsim::audit
