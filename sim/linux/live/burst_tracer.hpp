#pragma once

#include "cbsim/sim/linux/live/live_tracer.hpp"
#include "cbsim/sim/study/watching/burst_stream.hpp"

#include <set>

namespace cbsim::real {

/// Finds the bursts of every deadline and real-time thread of the machine, with tracefs.
class BurstTracer {
public:
    BurstTracer();

    /// Takes in what has happened. `observe` is shown each event after the stream.
    void read(const std::function<void(const SchedulerEvent&)>& observe = nullptr);
    [[nodiscard]] BurstStream& stream() { return stream_; }
    /// The stream has all events up to this time.
    [[nodiscard]] Duration read_until() const { return read_until_; }
    /// False if the kernel would not trace the timers that show throttles.
    [[nodiscard]] bool sees_throttles() const { return sees_throttles_; }

private:
    void mute_spinners();

    LiveTracer tracer_;
    BurstStream stream_;
    Duration read_until_;
    bool sees_throttles_ = false;
    /// The thread that made the latest calls, and how many in a row.
    std::pair<int, std::size_t> caller_;
    std::set<int> spinners_;
    std::set<int> muted_;
};

}  // namespace cbsim::real
