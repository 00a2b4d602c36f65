#include "cbsim/sim/observe/breakdown.hpp"

#include "cbsim/core/rules/placement.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace cbsim {

Duration Breakdown::all_waiting() const {
    Duration sum;
    for (const auto& [rival, time] : waiting) {
        sum += time;
    }
    return sum;
}

Duration Breakdown::all_blocked() const {
    Duration sum;
    for (const auto& [cause, time] : blocked) {
        sum += time;
    }
    return sum;
}

// Dividing the running total carries each remainder on, so nothing is lost to rounding.
Breakdown JobFollower::Account::settled(std::size_t cpus) const {
    Breakdown result = parts;
    result.behind_fair_server =
        Duration{static_cast<std::int64_t>(fair_server / static_cast<Wide>(cpus))};
    Wide total = 0;
    Duration given;
    for (const auto& [rival, time] : rivals) {
        total += time;
        const Duration due{static_cast<std::int64_t>(total / static_cast<Wide>(cpus))};
        result.waiting[rival] = due - std::exchange(given, due);
    }
    return result;
}

void JobFollower::Account::add(const Account& other) {
    for (const auto part :
         {&Breakdown::running, &Breakdown::overhead, &Breakdown::throttled, &Breakdown::asleep,
          &Breakdown::holder_waited, &Breakdown::holder_throttled, &Breakdown::waking,
          &Breakdown::interrupted}) {
        parts.*part += other.parts.*part;
    }
    for (const auto& [cause, time] : other.parts.blocked) {
        parts.blocked[cause] += time;
    }
    for (const auto& [rival, time] : other.rivals) {
        rivals[rival] += time;
    }
    fair_server += other.fair_server;
}

JobFollower::JobFollower(const Setup& setup, const std::vector<TaskId>& tasks,
                         std::function<void(JobStory)> tell)
    : SpanTracker{setup.tasks.size()},
      setup_{setup},
      tell_{std::move(tell)},
      followed_(setup.tasks.size()),
      occupants_(setup.platform.cpus, {setup.kernel ? kOutsider : TaskId{}, {}}),
      doings_(setup.tasks.size()) {
    const bool has_queues = setup.platform.dispatch == Dispatch::Linux && !setup.kernel;
    const auto starts = starting_cpus(setup, setup.platform.dispatch);
    for (const TaskId task : tasks) {
        const PlacedTask& placed = setup.tasks[index_of(task)];
        CpuList& cpus = (followed_[index_of(task)] = std::make_unique<Followed>())->cpus;
        cpus = placed.cpus.empty() ? setup.domains[index_of(placed.domain)] : placed.cpus;
        if (has_queues && !is_ordinary(placed.scheduling.policy)) {
            cpus = {starts[index_of(task)]};
        }
        std::ranges::sort(cpus);
    }
}

void JobFollower::on_event(const Event& event) {
    if (event.kind == EventKind::End) {
        return;
    }
    for (Followed* task : blocked_) {
        book(*task, event.at);
    }
    if (event.kind == EventKind::Run || (event.kind == EventKind::Stop && setup_.kernel)) {
        change_occupant(*event.cpu, event.kind == EventKind::Run ? event.task : kOutsider,
                        event.at);
    } else if (event.kind == EventKind::Acquire &&
               setup_.resources[index_of(*event.resource)].kind == ResourceKind::Lock) {
        holders_[*event.resource] = event.task;
    } else if (event.kind == EventKind::Give) {
        holders_.erase(*event.resource);
    } else if ((event.kind == EventKind::Throttle || event.kind == EventKind::Postpone) &&
               event.server && event.server->budget < 0_ns) {
        note_overrun(event);
    } else if (event.kind == EventKind::Boost) {
        book_as_rival(event.task, event.at);
        boosted_.insert(event.task);
    } else if (event.kind == EventKind::Unboost) {
        book_as_rival(event.task, event.at);
        boosted_.erase(event.task);
    }
    if (Followed* task = followed_[index_of(event.task)].get()) {
        book(*task, event.at);
        follow(*task, event);
    }
    refresh(event.task);
    if (Followed* other = event.other ? followed_[index_of(*event.other)].get() : nullptr) {
        book(*other, event.at);
    }
    if (event.other) {
        refresh(*event.other);
    }
}

void JobFollower::refresh(TaskId id) {
    doings_[index_of(id)] = state_of(id);
    if (Followed* task = followed_[index_of(id)].get()) {
        task->doing = state_of(id);
        task->wanted = wanted_by(id);
        const auto keep_in = [&](std::set<Followed*>& set, bool belongs) {
            if (belongs && task->open_jobs > 0) {
                set.insert(task);
            } else {
                set.erase(task);
            }
        };
        keep_in(busy_, true);
        keep_in(waiting_, task->doing == Doing::Waiting && !task->wanted);
        keep_in(blocked_, task->wanted.has_value());
    }
}

void JobFollower::change_occupant(CpuId cpu, TaskId task, Instant now) {
    for (Followed* waiter : waiting_) {
        if (std::ranges::binary_search(waiter->cpus, cpu)) {
            book_rival(*waiter, cpu, now);
        }
    }
    occupants_[index_of(cpu)] = {task, now};
}

void JobFollower::book_as_rival(TaskId task, Instant now) {
    for (std::size_t cpu = 0; cpu < occupants_.size(); ++cpu) {
        if (occupants_[cpu].task == task) {
            change_occupant(id_at<CpuId>(cpu), task, now);
        }
    }
}

void JobFollower::note_overrun(const Event& event) {
    book_as_rival(event.task, event.at);
    for (Followed* task : busy_) {
        if (task->job.rivals.contains(event.task) || task->earlier.rivals.contains(event.task)) {
            task->so_far.overruns[event.task] -= event.server->budget;
        }
    }
}

void JobFollower::book_rival(Followed& task, CpuId cpu, Instant now) {
    const Occupant& rival = occupants_[index_of(cpu)];
    if (const Duration time = now - std::max(task.since, rival.since); time > 0_ns) {
        task.job.rivals[rival.task] += time.ns();
        task.job.fair_server += boosted_.contains(rival.task) ? time.ns() : 0;
    }
}

void JobFollower::book_blocking(Breakdown& parts, ResourceId wanted, Duration time) const {
    const auto holder =
        holders_.contains(wanted) ? std::optional{holders_.at(wanted)} : std::nullopt;
    parts.blocked[{wanted, holder}] += time;
    parts.holder_waited += holder && doings_[index_of(*holder)] == Doing::Waiting ? time : 0_ns;
    parts.holder_throttled +=
        holder && doings_[index_of(*holder)] == Doing::Throttled ? time : 0_ns;
}

// Overhead is paid before any work.
void JobFollower::book(Followed& task, Instant now) {
    Breakdown& parts = task.job.parts;
    if (const Duration time = now - task.since; time > 0_ns && task.open_jobs > 0) {
        const Duration overhead =
            task.doing == Doing::Running ? std::min(time, task.overhead_left) : 0_ns;
        task.overhead_left -= overhead;
        if (task.wanted) {
            book_blocking(parts, *task.wanted, time);
        } else if (task.doing == Doing::Waiting) {
            std::ranges::for_each(task.cpus, [&](CpuId cpu) { book_rival(task, cpu, now); });
        } else {
            parts.overhead += overhead;
            parts.running += task.doing == Doing::Running ? time - overhead : 0_ns;
            parts.throttled += task.doing == Doing::Throttled ? time : 0_ns;
            parts.asleep += task.doing == Doing::Asleep ? time : 0_ns;
            parts.waking += task.doing == Doing::Waking ? time : 0_ns;
            parts.interrupted += task.doing == Doing::Interrupted ? time : 0_ns;
        }
    }
    task.since = now;
}

void JobFollower::follow(Followed& task, const Event& event) {
    task.overhead_left = event.kind == EventKind::Drop
                             ? 0_ns
                             : std::min(task.overhead_left + event.overhead, kLongestDuration);
    if (event.kind == EventKind::Migrate && task.cpus.size() == 1) {
        task.cpus = {*event.cpu};
    } else if (event.kind == EventKind::Wake) {
        task.so_far.first_wake_up = task.so_far.first_wake_up.value_or(event);
        task.so_far.last_wake_up = event;
    } else if (event.kind == EventKind::Block && event.detail == Detail::Idle) {
        task.earlier = {};
        task.so_far = {};
    } else if (event.kind == EventKind::Release) {
        task.started = task.open_jobs++ == 0 ? event.at : task.started;
    } else if (ends_job(event.kind) && task.open_jobs > 0) {
        --task.open_jobs;
        task.earlier.add(task.job);
        JobStory story = task.so_far;
        story.end = event;
        story.response = std::exchange(task.job, {}).settled(task.cpus.size());
        story.response.behind_own_jobs = std::exchange(task.started, event.at) - event.job->release;
        story.backlog = task.earlier.settled(task.cpus.size());
        story.wanted = wanted_by(event.task);
        tell_(std::move(story));
    }
}

void WorstJob::record(const Event& event) {
    if (ends_job(event.kind) && task_.value_or(event.task) == event.task &&
        (!found_ || badness_of(event) > badness_of(*found_))) {
        found_ = event;
    }
}

}  // namespace cbsim
