#pragma once

#include "cbsim/core/rules/adaptive.hpp"
#include "cbsim/sim/linux/host/journal.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"

#include <functional>

namespace cbsim::real {

struct RuntimeChange {
    /// Since it began.
    Duration at;
    /// The last job's CPU time.
    Duration demand;
    Duration requested;
    /// Less than requested if the kernel refused.
    Duration runtime;
};

/// Keeps another program's thread in a reservation that fits it, and puts its policy back when
/// destroyed.
class Adapter {
public:
    /// The thread has a job every `job_period`. Throws a Refusal if it cannot have a reservation.
    Adapter(Tid thread, const Reservation& reservation, Duration job_period);

    /// Returns true if the thread has ended, and false if `keep_going` said to stop.
    bool run(const std::function<bool()>& keep_going,
             const std::function<void(const RuntimeChange&)>& log);

private:
    int set_runtime(Duration runtime);
    int approach(Duration requested);

    Tid thread_;
    ThreadProbe probe_;
    Journal journal_;
    Reservation reservation_;
    Duration job_period_;
    Controller controller_;
};

}  // namespace cbsim::real
