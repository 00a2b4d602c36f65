#pragma once

#include "cbsim/core/model/platform.hpp"

#include <algorithm>

namespace cbsim {

/// One CPU's RT throttling (kernel/sched/rt.c). It counts the time of fifo, rr and deadline tasks.
/// At R = rt_runtime, fifo and rr may not run. Every rt_period, from 0, the count drops by R.
class RtThrottle {
public:
    explicit RtThrottle(const Platform& platform)
        : runtime_{rt_limit(platform).time()}, period_{platform.rt_period} {}

    /// A counted task starts or stops running here.
    void set_busy(bool busy, Instant now) {
        advance(now);
        busy_ = busy;
    }

    /// What is left of R.
    Duration left(Instant now) {
        advance(now);
        return runtime_ - used_;
    }

    [[nodiscard]] Instant next_refill(Instant now) const {
        return Instant{period_ * (now.since_start() / period_ + 1)};
    }

private:
    void advance(Instant now) {
        if (const Instant refill = next_refill(counted_to_); refill <= now) {
            count_to(refill);
            used_ = std::max(used_ - runtime_, 0_ns);
            const std::int64_t periods = (now - refill) / period_;
            count_to(refill + period_ * periods);
            used_ = std::max(used_ - runtime_ * periods, 0_ns);
        }
        count_to(now);
    }

    void count_to(Instant instant) {
        used_ += busy_ ? instant - counted_to_ : 0_ns;
        counted_to_ = instant;
    }

    Duration runtime_;
    Duration period_;
    Duration used_;
    Instant counted_to_;
    bool busy_ = false;
};

}  // namespace cbsim
