#pragma once

// Scheduler events as ftrace, `trace-cmd report` and `perf script` print them.

#include "cbsim/core/model/time.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace cbsim {

struct TracedThread {
    int pid = 0;
    std::string name;
    /// The kernel's: below 0 for a deadline thread, and from 100 for an ordinary one.
    int priority = kOrdinary;

    static constexpr int kOrdinary = 120;
};

enum class TimerAddress : std::uint64_t {};

struct SchedulerEvent {
    /// Only what follows a BufferStart is complete.
    enum class Kind : unsigned char { Switch, WakeUp, Lost, DeadlineTimer, BufferStart };

    Kind kind = Kind::Switch;
    /// On the tracer's clock.
    Duration time;
    int cpu = 0;
    /// For a switch, the thread that leaves, and whether it could have run on. For a wake-up, the
    /// id of the thread that caused it, or 0 for an interrupt.
    TracedThread previous;
    bool was_runnable = false;
    /// The thread that enters, or wakes.
    TracedThread next;
    /// The replenishment timer that was started.
    TimerAddress timer{};
};

/// Empty for any other line.
std::optional<SchedulerEvent> parse_ftrace_line(std::string_view line);

/// Whether it is an event of any kind, or the first line of `trace-cmd report`.
bool is_kernel_trace_line(std::string_view line);

/// Whether it claims to be a switch or a wake-up, in whatever form.
bool names_scheduler_event(std::string_view line);

}  // namespace cbsim
