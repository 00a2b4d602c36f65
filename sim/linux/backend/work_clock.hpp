#pragma once

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// The CPU time of the calling thread.
///
/// Reading CLOCK_THREAD_CPUTIME_ID makes the kernel charge the budget, so a thread that polls it is
/// throttled the moment that it runs out. Ordinary programs overrun to the next tick. To do as they
/// do, it adds up wall time instead, and leaves out the gaps in which the thread was switched out.
class WorkClock {
public:
    explicit WorkClock(bool may_poll) : may_poll_{may_poll} {}

    Duration read();

private:
    bool may_poll_;
    Duration used_;
    Duration last_read_at_;
    long switches_ = -1;
};

}  // namespace cbsim::real
