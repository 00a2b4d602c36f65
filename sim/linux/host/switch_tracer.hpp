#pragma once

#include "cbsim/sim/formats/trace/ftrace_text.hpp"
#include "cbsim/sim/linux/host/journal.hpp"

namespace cbsim::real {

/// Some threads' wake-ups and context switches, from a tracefs instance of its own.
/// Times are CLOCK_MONOTONIC, to a microsecond.
class SwitchTracer {
public:
    /// Why one cannot be had, with the remedy. Empty if it can.
    static std::optional<std::string> obstacle();
    static std::string instance_path();

    /// What is traced besides: the threads that they start, or the timers that throttle them.
    enum class Extra : std::uint8_t { Children, DeadlineTimers };

    SwitchTracer(const std::vector<Tid>& threads, Extra extra);

    /// What has come since the last call.
    std::vector<SchedulerEvent> read();

private:
    Journal journal_;
    /// Closed before the journal removes the instance.
    Descriptor pipe_;
    std::string partial_line_;
};

}  // namespace cbsim::real
