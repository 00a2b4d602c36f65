#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/time.hpp"

#include <cstdint>
#include <optional>

namespace cbsim {

struct Job {
    /// From 0, within its task.
    std::uint64_t index = 0;
    Instant release;
    /// Instant::never() if the job has none.
    Instant deadline = Instant::never();

    friend bool operator==(const Job&, const Job&) = default;
};

/// A server's budget q and scheduling deadline d.
struct ServerState {
    Duration budget;
    Instant deadline;

    friend bool operator==(const ServerState&, const ServerState&) = default;
};

/// docs/traces.md describes each kind. Later releases may add more.
enum class EventKind : std::uint8_t {
    Release,
    Finish,
    Drop,
    Unfinished,
    Wake,
    Block,
    Run,
    Stop,
    Throttle,
    Replenish,
    Postpone,
    Yield,
    Requeue,
    Activity,
    Boost,
    Unboost,
    End,
    Resize,
    Migrate,
    Acquire,
    Give,
    Await,
    Rouse,
    Inherit,
    Restore,
    Deadlock,
    Deliver,
    Overflow,
    Borrow,
    Repay,
    Waking,
    Interrupt,
    Resume,
};

/// Whether it is about a resource, or passes from one task to another.
constexpr bool is_of_sharing(EventKind kind) {
    return kind >= EventKind::Acquire && kind <= EventKind::Repay;
}

/// Whether it is about a CPU's interrupts.
constexpr bool is_of_interrupts(EventKind kind) {
    return kind == EventKind::Interrupt || kind == EventKind::Resume;
}

constexpr bool has_task(EventKind kind) {
    return kind != EventKind::End && !is_of_interrupts(kind);
}

/// Which branch, reason or state an event reports.
enum class Detail : std::uint8_t {
    None,
    // Block
    Idle,
    Sleep,
    // Wake: the branch that the wake-up check took. Throttled is also a reason to stop.
    Reset,
    Keep,
    Shrink,
    Defer,
    Throttled,
    // Stop. Ended and Interrupted are also the two ways in which a run ends.
    Preempted,
    Blocked,
    Ended,
    Interrupted,
    // Activity: GRUB's states.
    Contending,
    NonContending,
    Inactive,
    // Migrate
    WakeUp,
    Pushed,
    Pulled,
    // Block
    Awaiting,
};

struct Event {
    Instant at;
    EventKind kind = EventKind::End;
    Detail detail = Detail::None;
    /// Meaningless unless the kind `has_task`.
    TaskId task{};
    std::optional<CpuId> cpu;
    std::optional<Job> job;
    /// The state after the event.
    std::optional<ServerState> server;
    /// When a sleep, a throttle, the non-contending state, a wake-up's latency or a CPU's
    /// interrupts are due to end.
    std::optional<Instant> until;
    /// Run: the CPU time that this switch adds to the task's work.
    Duration overhead;
    /// Resize: the reservation's new runtime. Interrupt: its length.
    Duration runtime;
    std::optional<ResourceId> resource{};
    /// The lock's holder, the task that is roused, or the one that is inherited or borrowed from.
    std::optional<TaskId> other{};
    /// Deliver: the release of the chain's first job.
    std::optional<Instant> origin{};
    /// Interrupt: its position among the platform's.
    std::size_t interrupt = 0;

    friend bool operator==(const Event&, const Event&) = default;
};

/// Every job that is released gets exactly one such event.
constexpr bool ends_job(EventKind kind) {
    return kind == EventKind::Finish || kind == EventKind::Drop || kind == EventKind::Unfinished;
}

/// Whether an event that ends a job is a deadline miss.
constexpr bool is_miss(EventKind kind, Instant at, const Job& job) {
    return kind == EventKind::Finish ? at > job.deadline : at >= job.deadline;
}
constexpr bool is_miss(const Event& event) { return is_miss(event.kind, event.at, *event.job); }

/// Receives a run's events in time order. The last one is End.
class EventSink {
public:
    EventSink() = default;
    EventSink(const EventSink&) = delete;
    EventSink& operator=(const EventSink&) = delete;
    virtual ~EventSink() = default;

    virtual void record(const Event& event) = 0;
};

}  // namespace cbsim
