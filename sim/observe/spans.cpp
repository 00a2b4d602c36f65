#include "cbsim/sim/observe/spans.hpp"

#include <algorithm>

namespace cbsim {

void SpanTracker::record(const Event& event) {
    if (is_of_interrupts(event.kind)) {
        record_interrupts(event);
        return;
    }
    if (event.kind == EventKind::End) {
        for (std::size_t task = 0; task < tasks_.size(); ++task) {
            cut(id_at<TaskId>(task), event.at);
        }
    } else {
        Flags flags = after(tasks_[index_of(event.task)], event);
        follow_cpu(event, flags);
        change(event.task, flags, event.at);
    }
    if (event.other) {
        Flags other = tasks_[index_of(*event.other)];
        other.lends =
            event.kind == EventKind::Borrow || (other.lends && event.kind != EventKind::Repay);
        other.wanted =
            event.kind == EventKind::Rouse && event.resource ? std::nullopt : other.wanted;
        change(*event.other, other, event.at);
    }
    on_event(event);
}

SpanTracker::CpuState& SpanTracker::state_of(CpuId cpu) {
    cpus_.resize(std::max(cpus_.size(), index_of(cpu) + 1));
    return cpus_[index_of(cpu)];
}

void SpanTracker::record_interrupts(Event event) {
    CpuState& cpu = state_of(*event.cpu);
    cpu.is_interrupted = event.kind == EventKind::Interrupt;
    for (const TaskId task : cpu.tasks) {
        Flags flags = tasks_[index_of(task)];
        flags.is_interrupted = cpu.is_interrupted;
        change(task, flags, event.at);
        event.task = task;
        on_event(event);
    }
    if (cpu.tasks.empty()) {
        event.task = {};
        on_event(event);
    }
}

void SpanTracker::follow_cpu(const Event& event, Flags& flags) {
    if (event.kind != EventKind::Run && event.kind != EventKind::Stop &&
        event.kind != EventKind::Borrow && event.kind != EventKind::Repay) {
        return;
    }
    std::erase(state_of(tasks_[index_of(event.task)].cpu).tasks, event.task);
    if (flags.running || flags.borrows) {
        state_of(flags.cpu).tasks.push_back(event.task);
        flags.is_interrupted = state_of(flags.cpu).is_interrupted;
    }
}

void SpanTracker::change(TaskId task, const Flags& flags, Instant now) {
    Flags& old = tasks_[index_of(task)];
    if (state_of(flags) != state_of(old) || flags.cpu != old.cpu) {
        cut(task, now);
    }
    const Instant since = old.since;
    old = flags;
    old.since = since;
}

void SpanTracker::cut(TaskId task, Instant now) {
    Flags& flags = tasks_[index_of(task)];
    if (now > flags.since && state_of(flags) != Doing::Idle) {
        on_span({task, state_of(flags), flags.since, now, flags.cpu,
                 flags.wanted.value_or(ResourceId{})});
    }
    flags.since = now;
}

Doing SpanTracker::state_of(TaskId task) const { return state_of(tasks_[index_of(task)]); }

Doing SpanTracker::state_of(const Flags& flags) {
    if (flags.borrows || (flags.running && !flags.lends)) {
        return flags.is_interrupted ? Doing::Interrupted : Doing::Running;
    }
    if (flags.is_waking) {
        return Doing::Waking;
    }
    if (flags.wanted && (flags.awake ? !flags.throttled : flags.asleep)) {
        return Doing::Blocked;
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
        flags.is_waking = false;
        break;
    case EventKind::Waking:
        flags.is_waking = true;
        break;
    case EventKind::Throttle:
    case EventKind::Replenish:
        flags.throttled = event.kind == EventKind::Throttle;
        break;
    case EventKind::Yield:
        flags.throttled = flags.throttled || event.until.has_value();
        break;
    case EventKind::Borrow:
    case EventKind::Repay:
        flags.borrows = event.kind == EventKind::Borrow;
        flags.cpu = event.cpu.value_or(flags.cpu);
        break;
    case EventKind::Await:
    case EventKind::Drop:
        flags.wanted = event.resource;
        break;
    default:
        break;
    }
    return flags;
}

}  // namespace cbsim
