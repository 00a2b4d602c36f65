#pragma once

// Scheduler events as ftrace and `trace-cmd report` print them.

#include "cbsim/core/model/time.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace cbsim {

struct TracedThread {
    int pid = 0;
    std::string name;
};

enum class TimerAddress : std::uint64_t {};

struct SchedulerEvent {
    enum class Kind : unsigned char { Switch, WakeUp, Lost, DeadlineTimer };

    Kind kind = Kind::Switch;
    /// On the tracer's clock.
    Duration time;
    int cpu = 0;
    /// For a switch, the thread that leaves, and whether it could have run on.
    TracedThread previous;
    bool was_runnable = false;
    /// The thread that enters, or wakes.
    TracedThread next;
    /// The replenishment timer that was started.
    TimerAddress timer{};
};

/// Empty for any other line.
std::optional<SchedulerEvent> parse_ftrace_line(std::string_view line);

}  // namespace cbsim
