#include "cbsim/sim/linux/backend/event_merger.hpp"

#include <utility>

namespace cbsim::real {

EventMerger::EventMerger(const Plan& plan, const HostCpus& cpus, const std::vector<Tid>& threads,
                         std::vector<EventSink*> sinks)
    : setup_{plan.setup}, sinks_{std::move(sinks)} {
    for (const Task& task : plan.scenario.tasks) {
        const auto id = id_at<TaskId>(tasks_.size());
        const auto releases = [&] {
            return ReleaseSequence{task, plan.scenario.seed, Instant{plan.scenario.duration}};
        };
        tasks_.push_back({.arrivals = releases(), .oldest = releases()});
        task_of_pid_[static_cast<int>(threads[index_of(id)])] = id;
        schedule_release(id);
    }
    for (const int cpu : cpus) {
        id_of_cpu_.emplace(cpu, id_at<CpuId>(id_of_cpu_.size()));
    }
}

void EventMerger::add(const SchedulerEvent& traced, Instant at) {
    const auto cpu = id_of_cpu_.find(traced.cpu);
    const auto previous = task_of_pid_.find(traced.previous.pid);
    const auto next = task_of_pid_.find(traced.next.pid);
    const bool is_wake_up = traced.kind == SchedulerEvent::Kind::WakeUp;
    const Detail if_runnable =
        throttles_.add(traced, at < Instant{}) ? Detail::Throttled : Detail::Preempted;
    if (at < Instant{} || (!is_wake_up && cpu == id_of_cpu_.end())) {
        return;
    }
    if (previous != task_of_pid_.end()) {
        add({.at = at,
             .kind = EventKind::Stop,
             .detail = traced.was_runnable ? if_runnable : Detail::Blocked,
             .task = previous->second,
             .cpu = cpu->second});
    }
    if (next != task_of_pid_.end()) {
        add({.at = at,
             .kind = is_wake_up ? EventKind::Wake : EventKind::Run,
             .task = next->second,
             .cpu = is_wake_up ? std::nullopt : std::optional{cpu->second}});
    }
}

void EventMerger::flush(Instant limit) {
    while (!pending_.empty() && pending_.begin()->first < limit) {
        pass_on(pending_.extract(pending_.begin()).mapped());
    }
}

void EventMerger::finish(Instant end, Detail how) {
    flush(end);
    for (std::size_t index = 0; index < tasks_.size(); ++index) {
        Progress& task = tasks_[index];
        const auto id = id_at<TaskId>(index);
        if (task.cpu) {
            emit({.at = end,
                  .kind = EventKind::Stop,
                  .detail = Detail::Ended,
                  .task = id,
                  .cpu = task.cpu});
        }
        for (const auto& [number, job] : task.jobs) {
            emit({.at = end, .kind = EventKind::Unfinished, .task = id, .job = job});
        }
        for (; task.oldest.job().index < task.arrivals.job().index; task.oldest.advance()) {
            emit({.at = end, .kind = EventKind::Unfinished, .task = id, .job = task.oldest.job()});
        }
    }
    emit({.at = end, .kind = EventKind::End, .detail = how});
}

void EventMerger::schedule_release(TaskId task) {
    const Job& job = tasks_[index_of(task)].arrivals.job();
    if (job.release != Instant::never() && is_released_by_clock(setup_.tasks[index_of(task)])) {
        pending_.emplace_hint(
            pending_.lower_bound(job.release), job.release,
            Event{.at = job.release, .kind = EventKind::Release, .task = task, .job = job});
    }
}

void EventMerger::pass_on(Event event) {
    passed_ = event.at = std::max(event.at, passed_);
    Progress& task = tasks_[index_of(event.task)];
    const bool by_clock = is_released_by_clock(setup_.tasks[index_of(event.task)]);
    if (!by_clock && event.kind == EventKind::Release) {
        task.jobs.emplace(event.job->index, *event.job);
    } else if (!by_clock && event.job) {
        task.jobs.erase(event.job->index);
    } else if (event.kind == EventKind::Release) {
        task.arrivals.advance();
        schedule_release(event.task);
    } else if (event.job) {
        task.oldest.advance();
    } else if ((event.kind == EventKind::Wake && std::exchange(task.awake, true)) ||
               (event.kind == EventKind::Stop && !task.cpu)) {
        return;
    } else if (event.kind == EventKind::Run || event.kind == EventKind::Stop) {
        task.cpu = event.kind == EventKind::Run ? event.cpu : std::nullopt;
    }
    if (event.detail == Detail::Blocked) {
        const bool has_job =
            !task.jobs.empty() || task.oldest.job().index < task.arrivals.job().index;
        task.awake = false;
        emit({.at = event.at,
              .kind = EventKind::Block,
              .detail = has_job ? Detail::Sleep : Detail::Idle,
              .task = event.task});
    }
    emit(event);
}

void EventMerger::emit(const Event& event) {
    for (EventSink* sink : sinks_) {
        let_other_cpus_run();
        sink->record(event);
    }
}

}  // namespace cbsim::real
