#pragma once

#include "cbsim/core/rules/cbs.hpp"
#include "cbsim/sim/observe/tally.hpp"

#include <utility>
#include <vector>

namespace cbsim::engine {

/// What all of a run's threads report to.
struct Outlets {
    std::vector<EventSink*> sinks;
    std::vector<Duration> cpu_busy;
    /// Threads whose standing another has changed. The engine updates them before it dispatches.
    std::vector<TaskId> to_review;

    void forward(const EventView& view) const;
};

/// What a context is told each time that the engine attends to a thread.
struct Visit {
    Instant now;
    TaskId task;
    /// The time between the kernel's looks at this thread's budget. 0 is exact accounting.
    const Duration& tick;
    Tally& tally;
    Outlets& outlets;
    /// Only `emit` reads it. It is a constant wherever the hooks are inlined.
    bool has_sinks;

    [[nodiscard]] bool is_tick() const { return cbs::next_tick(now, tick) == now; }

    /// When the kernel notices a budget that is empty at `empty_at`, if the thread runs on.
    [[nodiscard]] Instant noticed_at(Instant empty_at) const {
        if (tick == 0_ns) [[likely]] {
            return empty_at;
        }
        return cbs::next_tick(empty_at > now ? empty_at : now + 1_ns, tick);
    }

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

}  // namespace cbsim::engine
