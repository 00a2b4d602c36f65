#pragma once

#include "cbsim/core/model/event.hpp"

#include <array>
#include <vector>

namespace cbsim {

/// What a task is doing. Idle is having no job, and Blocked is waiting for another task. Waking is
/// its wake-up latency. While Interrupted it has a CPU, which runs an interrupt.
enum class Doing : std::uint8_t {
    Idle,
    Asleep,
    Waiting,
    Throttled,
    Running,
    Blocked,
    Waking,
    Interrupted
};

using TimeByDoing = std::array<Duration, index_of(Doing::Interrupted) + 1>;

struct Span {
    TaskId task{};
    Doing state = Doing::Idle;
    Instant from;
    Instant to;
    /// If running or interrupted.
    CpuId cpu{};
    /// If blocked.
    ResourceId resource{};
};

/// Follows each task's state. A span is reported when it ends, before the event that ends it,
/// and only if it has a length.
class SpanTracker : public EventSink {
public:
    explicit SpanTracker(std::size_t tasks) : tasks_(tasks) {}

    void record(const Event& event) final;

protected:
    virtual void on_span(const Span& span) = 0;
    /// An event of interrupts comes once for each task on its CPU, as that task's; or if there is
    /// none, as the first task's.
    virtual void on_event(const Event& event) = 0;

    /// Reports the task's current span up to `now`, and begins a new one.
    void cut(TaskId task, Instant now);
    [[nodiscard]] Doing state_of(TaskId task) const;
    [[nodiscard]] std::optional<ResourceId> wanted_by(TaskId task) const {
        return tasks_[index_of(task)].wanted;
    }

private:
    struct Flags {
        Instant since;
        CpuId cpu{};
        bool running = false;
        bool awake = false;
        bool asleep = false;
        bool throttled = false;
        bool is_waking = false;
        bool is_interrupted = false;
        /// It works on another's CPU, or another works on its own.
        bool borrows = false;
        bool lends = false;
        std::optional<ResourceId> wanted;
    };

    struct CpuState {
        bool is_interrupted = false;
        /// The task that has it, and under bwi one that works there.
        std::vector<TaskId> tasks;
    };

    CpuState& state_of(CpuId cpu);
    void record_interrupts(Event event);
    void follow_cpu(const Event& event, Flags& flags);
    void change(TaskId task, const Flags& flags, Instant now);
    static Doing state_of(const Flags& flags);
    static Flags after(Flags flags, const Event& event);

    std::vector<Flags> tasks_;
    std::vector<CpuState> cpus_;
};

}  // namespace cbsim
