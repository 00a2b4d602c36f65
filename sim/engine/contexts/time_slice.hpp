#pragma once

#include "cbsim/core/rules/cbs.hpp"

namespace cbsim::engine {

/// A task's turn on a CPU. Only its end refills it: blocking, yielding and preemption do not.
class TimeSlice {
public:
    /// If `tick` is not 0, it is counted in whole ticks that find the task running.
    TimeSlice(Duration length, Duration tick) : length_{length}, tick_{tick}, left_{length} {}

    /// If the task runs from now on.
    [[nodiscard]] Instant end(Instant now) const {
        return cbs::next_tick(last_tick(now) + left_, tick_);
    }

    /// The task has run for `time`, up to now. Returns whether that ended the slice.
    bool use(Instant now, Duration time) {
        left_ -= last_tick(now) - last_tick(now - time);
        const bool ended = left_ <= 0_ns;
        left_ = ended ? length_ : left_;
        return ended;
    }

private:
    [[nodiscard]] Instant last_tick(Instant instant) const {
        return tick_ == 0_ns ? instant : instant - instant.since_start() % tick_;
    }

    Duration length_;
    Duration tick_;
    Duration left_;
};

}  // namespace cbsim::engine
