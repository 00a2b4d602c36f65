#pragma once

#include "cbsim/sim/observe/tally.hpp"

#include <vector>

namespace cbsim {

/// What all of a run's tasks report to.
struct Outlets {
    std::vector<EventSink*> sinks;
    std::vector<Duration> cpu_busy;
    /// Tasks whose standing another task has changed. The engine reviews them before it dispatches.
    std::vector<TaskId> to_review;

    void forward(const EventView& view) const;
};

/// What the engine lends to a task's thread and scheduling class for one call.
struct Context {
    Instant now;
    TaskId task;
    Tally& tally;
    Outlets& outlets;
    /// A constant wherever the hooks are inlined.
    bool has_sinks;

    /// Fills in the event's time and task.
    void emit(EventView event) const {
        event.at = now;
        event.task = task;
        tally.count(event, outlets.cpu_busy.data());
        if (has_sinks) {
            // A copy, or the event would be built in memory where there are no sinks too.
            outlets.forward(EventView{event});
        }
    }

    /// `other` is of the same domain.
    void ask_to_review(TaskId other) const { outlets.to_review.push_back(other); }
};

}  // namespace cbsim
