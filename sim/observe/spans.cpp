#include "cbsim/sim/observe/spans.hpp"

namespace cbsim {

void SpanTracker::record(const Event& event) {
    if (event.kind == EventKind::End) {
        for (std::size_t task = 0; task < tasks_.size(); ++task) {
            cut(id_at<TaskId>(task), event.at);
        }
    } else {
        Flags& flags = tasks_[index_of(event.task)];
        if (state_of(after(flags, event)) != state_of(flags)) {
            cut(event.task, event.at);
        }
        flags = after(flags, event);
    }
    on_event(event);
}

void SpanTracker::cut(TaskId task, Instant now) {
    Flags& flags = tasks_[index_of(task)];
    if (now > flags.since && state_of(flags) != Doing::Idle) {
        on_span({task, state_of(flags), flags.since, now, flags.cpu});
    }
    flags.since = now;
}

Doing SpanTracker::state_of(TaskId task) const { return state_of(tasks_[index_of(task)]); }

Doing SpanTracker::state_of(const Flags& flags) {
    if (flags.running) {
        return Doing::Running;
    }
    if (flags.awake) {
        return flags.throttled ? Doing::Throttled : Doing::Waiting;
    }
    return flags.asleep ? Doing::Asleep : Doing::Idle;
}

SpanTracker::Flags SpanTracker::after(Flags flags, const Event& event) {
    switch (event.kind) {
    case EventKind::Run:
    case EventKind::Stop:
        flags.running = event.kind == EventKind::Run;
        flags.cpu = *event.cpu;
        break;
    case EventKind::Wake:
    case EventKind::Block:
        flags.awake = event.kind == EventKind::Wake;
        flags.asleep = event.detail == Detail::Sleep || event.detail == Detail::Awaiting;
        break;
    case EventKind::Throttle:
    case EventKind::Replenish:
        flags.throttled = event.kind == EventKind::Throttle;
        break;
    case EventKind::Yield:
        flags.throttled = flags.throttled || event.until.has_value();
        break;
    default:
        break;
    }
    return flags;
}

}  // namespace cbsim
