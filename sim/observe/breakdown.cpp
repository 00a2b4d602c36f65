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
    Wide total = 0;
    Duration given;
    for (const auto& [rival, time] : rivals) {
        total += time;
        const Duration due{static_cast<std::int64_t>(total / static_cast<Wide>(cpus))};
        result.waiting[rival] = due - std::exchange(given, due);
    }
    return result;
}

JobFollower::JobFollower(const Setup& setup, TaskId task, std::uint64_t job)
    : SpanTracker{setup.tasks.size()},
      cpus_{setup.tasks[index_of(task)].cpus},
      task_{task},
      job_{job},
      occupants_(setup.platform.cpus),
      setup_{setup},
      doings_(setup.tasks.size()) {
    const PlacedTask& placed = setup.tasks[index_of(task)];
    if (setup.platform.dispatch == Dispatch::Linux && placed.scheduling.policy != Policy::Other) {
        cpus_ = {starting_cpus(setup, Dispatch::Linux)[index_of(task)]};
    } else if (cpus_.empty()) {
        cpus_ = setup.domains[index_of(placed.domain)];
    }
}

void JobFollower::on_event(const Event& event) {
    if (story_) {
        return;
    }
    if (event.at > now_ && released_ > ended_) {
        pass_time(event.at - now_);
    }
    now_ = event.at;
    doings_[index_of(event.task)] = state_of(event.task);
    doing_ = state_of(task_);
    wanted_ = wanted_by(task_);
    if (event.kind == EventKind::Run) {
        occupants_[index_of(*event.cpu)] = event.task;
    }
    if (event.task == task_ && event.kind != EventKind::End) {
        follow(event);
    }
    const bool ends_budget = event.kind == EventKind::Throttle || event.kind == EventKind::Postpone;
    if (ends_budget && event.server && event.server->budget < 0_ns &&
        backlog_.rivals.contains(event.task)) {
        so_far_.overruns[event.task] -= event.server->budget;
    }
    follow_sharing(event);
}

void JobFollower::follow_sharing(const Event& event) {
    if (event.kind == EventKind::Acquire &&
        setup_.resources[index_of(*event.resource)].kind == ResourceKind::Lock) {
        holders_[*event.resource] = event.task;
    } else if (event.kind == EventKind::Give) {
        holders_.erase(*event.resource);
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
void JobFollower::pass_time(Duration time) {
    const Duration overhead = doing_ == Doing::Running ? std::min(time, overhead_left_) : 0_ns;
    overhead_left_ -= overhead;
    const auto book = [&](Account& account) {
        if (wanted_) {
            book_blocking(account.parts, *wanted_, time);
            return;
        }
        account.parts.overhead += overhead;
        account.parts.running += doing_ == Doing::Running ? time - overhead : 0_ns;
        account.parts.throttled += doing_ == Doing::Throttled ? time : 0_ns;
        account.parts.asleep += doing_ == Doing::Asleep ? time : 0_ns;
        for (const CpuId cpu :
             doing_ == Doing::Waiting ? std::span{cpus_} : std::span<const CpuId>{}) {
            account.rivals[occupants_[index_of(cpu)]] += time.ns();
        }
    };
    book(backlog_);
    if (ended_ == job_) {
        book(response_);
    } else if (released_ > job_) {
        response_.parts.behind_own_jobs += time;
    }
}

void JobFollower::follow(const Event& event) {
    overhead_left_ = event.kind == EventKind::Drop
                         ? 0_ns
                         : std::min(overhead_left_ + event.overhead, kLongestDuration);
    if (event.kind == EventKind::Migrate) {
        cpus_ = {*event.cpu};
    } else if (event.kind == EventKind::Wake) {
        so_far_.first_wake_up = so_far_.first_wake_up.value_or(event);
        so_far_.last_wake_up = event;
    } else if (event.kind == EventKind::Block && event.detail == Detail::Idle) {
        backlog_ = {};
        so_far_ = {};
    } else if (event.kind == EventKind::Release && released_++ == job_) {
        // A self-paced task gets to a late job only after its release.
        response_.parts.behind_own_jobs = event.at - event.job->release;
    } else if (ends_job(event.kind) && ended_++ == job_) {
        story_ = {event,
                  response_.settled(cpus_.size()),
                  backlog_.settled(cpus_.size()),
                  so_far_.first_wake_up,
                  so_far_.last_wake_up,
                  wanted_,
                  so_far_.overruns};
    }
}

void WorstJob::record(const Event& event) {
    const auto badness = [](const Event& end) {
        return std::pair{is_miss(end) ? end.at - end.job->deadline + 1_ns : 0_ns,
                         end.at - end.job->release};
    };
    if (ends_job(event.kind) && task_.value_or(event.task) == event.task &&
        (!found_ || badness(event) > badness(*found_))) {
        found_ = event;
    }
}

}  // namespace cbsim
