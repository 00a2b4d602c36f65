#pragma once

#include "cbsim/core/rules/cbs.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// What fifo, rr and other share: one queue to a priority. A task joins the tail when it wakes,
/// yields or ends its slice, and keeps its place when preempted. Only its end refills a slice.
class Queued : public SchedulingClass {
public:
    struct Turns {
        int priority = 0;
        /// Empty for fifo.
        std::optional<Duration> slice;
        /// If not 0, the slice is counted in whole ticks that find the task running.
        Duration tick;
        /// Shared by all tasks: the last place in a queue that was handed out.
        std::uint64_t* tickets = nullptr;
    };

    Queued(RtThrottle* rt_throttles, const Turns& turns)
        : SchedulingClass{rt_throttles}, turns_{turns}, slice_left_{turns.slice.value_or(0_ns)} {}

    [[nodiscard]] Instant run_limit(Instant now) const {
        return turns_.slice ? cbs::next_tick(last_tick(now) + slice_left_, turns_.tick)
                            : Instant::never();
    }

    void wake(const Context& context) {
        go_to_tail();
        SchedulingClass::wake(context);
    }

    void yield(const Context& context) {
        go_to_tail();
        SchedulingClass::yield(context);
    }

    void charge(const Context& context, Duration time) {
        if (turns_.slice) {
            slice_left_ -= last_tick(context.now) - last_tick(context.now - time);
            if (slice_left_ <= 0_ns) {
                slice_left_ = *turns_.slice;
                go_to_tail();
                context.emit({.kind = EventKind::Requeue});
            }
        }
    }

protected:
    [[nodiscard]] Duration tick() const { return turns_.tick; }

private:
    [[nodiscard]] Instant last_tick(Instant instant) const {
        return turns_.tick == 0_ns ? instant : instant - instant.since_start() % turns_.tick;
    }

    void go_to_tail() { set_rank(Rank::by_priority(turns_.priority, ++*turns_.tickets)); }

    Turns turns_;
    Duration slice_left_;
};

}  // namespace cbsim
