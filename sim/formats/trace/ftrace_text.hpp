#pragma once

// Scheduler events as ftrace, `trace-cmd report` and `perf script` print them.

#include "cbsim/core/model/task.hpp"

#include <optional>
#include <string>
#include <string_view>

namespace cbsim {

struct TracedThread {
    int pid = 0;
    std::string name;
    /// The kernel's: below 0 for a deadline thread, and from 100 for an ordinary one.
    int priority = kOrdinary;
    /// Its process's id, or 0 if the event does not say.
    int process = 0;

    static constexpr int kOrdinary = 120;
    static constexpr int kRealTimeBelow = 100;
};

/// What a traced priority tells of a thread's policy: rr looks like fifo, and a reservation is not
/// known.
Scheduling scheduling_at(int priority);

/// A system call in which a thread may sleep.
struct BlockingCall {
    /// Stands for what it waits on, such as a file.
    std::uint32_t subject = 0;
    /// Stands for the call. 0 if that is not known.
    std::uint16_t kind = 0;
    /// It sleeps until a time on a clock, not for a length of time.
    bool is_absolute_sleep = false;
    bool is_yield = false;
};

enum class TimerAddress : std::uint64_t {};

struct SchedulerEvent {
    /// Only what follows a BufferStart is complete.
    enum class Kind : unsigned char { Switch, WakeUp, Lost, DeadlineTimer, BufferStart, Call };
    /// What a wake-up starts, if it is the first of its thread.
    enum class Birth : unsigned char { None, Thread, Process, ThreadOrProcess };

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
    /// The thread that leaves has ended, or waits in the kernel and cannot be interrupted.
    bool has_exited = false;
    bool is_uninterruptible = false;
    Birth birth = Birth::None;
    /// The call that `previous` enters.
    BlockingCall call{};
    /// When the timer is to fire, if the event says.
    Duration expires{};
    /// Why the thread that leaves does so, for an observer that has worked that out.
    bool is_throttled = false;
    bool has_yielded = false;
    /// The line has no column of flags, so a wake-up's `previous` may be a thread that an interrupt
    /// happened to stop.
    bool hides_interrupts = false;
};

/// Takes the state of the thread that leaves from the bits of a raw sched_switch.
void set_previous_state(SchedulerEvent& event, int bits);

/// Empty for any other line.
std::optional<SchedulerEvent> parse_ftrace_line(std::string_view line);

/// Whether it is an event of any kind, or the first line of `trace-cmd report`.
bool is_kernel_trace_line(std::string_view line);

/// Whether it claims to be a switch or a wake-up, in whatever form.
bool names_scheduler_event(std::string_view line);

}  // namespace cbsim
