#pragma once

#include "cbsim/sim/linux/host/system.hpp"
#include "cbsim/sim/observe/histogram.hpp"

#include <thread>

namespace cbsim::real {

/// A deadline thread whose jobs do nothing. It measures how late each one starts, and what the
/// kernel charges for it. The thread holds a tenth of a CPU, and uses less.
class WakeupProbe {
public:
    /// Starts on `cpu`, and sleeps for at least `interval` between jobs. Throws a Refusal, with
    /// the cause and the remedy, if the kernel does not give it a reservation.
    WakeupProbe(int cpu, Duration interval);
    WakeupProbe(const WakeupProbe&) = delete;
    WakeupProbe& operator=(const WakeupProbe&) = delete;
    ~WakeupProbe() { stop(); }

    /// Where its latest job ran. A deadline thread cannot be pinned.
    [[nodiscard]] int cpu() const { return cpu_; }

    /// Ends the thread, and frees its bandwidth.
    void stop();

    // These are for after `stop`.
    [[nodiscard]] std::vector<HistogramBin> latency() { return latency_.bins(); }
    [[nodiscard]] std::vector<HistogramBin> charge() { return charge_.bins(); }

private:
    enum Phase : std::uint32_t { Starting, Measuring, Stopping, Parked, Dismissed };

    void main(Duration interval);
    void measure(Duration interval);

    std::atomic<int> cpu_;
    Tid tid_{};
    int error_ = 0;
    Signal phase_;
    Histogram latency_;
    Histogram charge_;
    std::thread thread_;
};

}  // namespace cbsim::real
