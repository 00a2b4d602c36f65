#pragma once

#include "cbsim/core/model/event.hpp"

#include <vector>

namespace cbsim {

/// What a task is doing. Idle is having no job.
enum class Doing : std::uint8_t { Idle, Asleep, Waiting, Throttled, Running };

struct Span {
    TaskId task{};
    Doing state = Doing::Idle;
    Instant from;
    Instant to;
    /// If running.
    CpuId cpu{};
};

/// Follows each task's state. A span is reported when it ends, before the event that ends it,
/// and only if it has a length.
class SpanTracker : public EventSink {
public:
    explicit SpanTracker(std::size_t tasks) : tasks_(tasks) {}

    void record(const Event& event) final;

protected:
    virtual void on_span(const Span& span) = 0;
    virtual void on_event(const Event& event) = 0;

    /// Reports the task's current span up to `now`, and begins a new one.
    void cut(TaskId task, Instant now);
    [[nodiscard]] Doing state_of(TaskId task) const;

private:
    struct Flags {
        Instant since;
        CpuId cpu{};
        bool running = false;
        bool awake = false;
        bool asleep = false;
        bool throttled = false;
    };

    static Doing state_of(const Flags& flags);
    static Flags after(Flags flags, const Event& event);

    std::vector<Flags> tasks_;
};

}  // namespace cbsim
