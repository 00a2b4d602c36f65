#include "cbsim/sim/linux/backend/work_clock.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <utility>

namespace cbsim::real {
namespace {

struct Usage {
    long switches;
    /// As of the kernel's last accounting point. Asking is not one.
    Duration charged;
};

Usage own_usage() {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return {usage.ru_nvcsw + usage.ru_nivcsw,
            1_s * (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                1_us * (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec)};
}

}  // namespace

Duration WorkClock::read() {
    constexpr Duration kShortestGap = 10_us;
    if (may_poll_) {
        return read_clock(CLOCK_THREAD_CPUTIME_ID);
    }
    const Duration now = read_clock(CLOCK_MONOTONIC);
    Duration step = now - std::exchange(last_read_at_, now);
    if (step >= kShortestGap) {
        // Again after each reading of the time, or a switch between the two would go unseen.
        for (Usage usage{}; (usage = own_usage()).switches != switches_;) {
            switches_ = usage.switches;
            used_ = std::max(used_, usage.charged);
            last_read_at_ = read_clock(CLOCK_MONOTONIC);
            step = 0_ns;
        }
    }
    return used_ += step;
}

}  // namespace cbsim::real
