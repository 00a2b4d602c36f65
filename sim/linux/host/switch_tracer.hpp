#pragma once

#include "cbsim/sim/formats/trace/ftrace_text.hpp"
#include "cbsim/sim/linux/host/trace_instance.hpp"

namespace cbsim::real {

/// Some threads' wake-ups and context switches, and the timers that throttle them.
class SwitchTracer {
public:
    explicit SwitchTracer(const std::vector<Tid>& threads);

    /// What has come since the last call.
    std::vector<SchedulerEvent> read();

private:
    TraceInstance instance_;
    /// Closed before the instance is removed.
    Descriptor pipe_;
    std::string partial_line_;
};

}  // namespace cbsim::real
