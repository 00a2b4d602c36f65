#include "cbsim/sim/study/advice/diagnose.hpp"

#include "cbsim/core/analysis/stochastic/stochastic.hpp"

#include <algorithm>

namespace cbsim {

namespace {

/// Whether `rival` comes after `task` by its own policy, and takes a lock that can raise it.
bool may_be_raised_above(const Plan& plan, TaskId rival, TaskId task) {
    return is_less_urgent(plan.setup.tasks[index_of(rival)].scheduling,
                          plan.setup.tasks[index_of(task)].scheduling) &&
           std::ranges::any_of(interactions_of(*plan.scenario.tasks[index_of(rival)].workload),
                               [&](const Step* step) {
                                   const Protocol protocol =
                                       plan.setup.resources[index_of(step->resource)].protocol;
                                   return protocol == Protocol::Inherit ||
                                          protocol == Protocol::Ceiling;
                               });
}

}  // namespace

// A reservation caps what its task can take; any other task takes what it asks for.
Diagnoser::Diagnoser(const Plan& plan, const Summary& summary)
    : plan_{plan}, summary_{summary}, demand_(plan.setup.domains.size()) {
    for (std::size_t index = 0; index < plan.setup.tasks.size(); ++index) {
        const PlacedTask& task = plan.setup.tasks[index];
        const Workload& workload = *plan.scenario.tasks[index].workload;
        work_.push_back(execution_time(workload));
        if (!is_ordinary(task.scheduling.policy)) {
            const double asked = analysis::mean_demand(analysis::as_sporadic(workload))
                                     .value_or(Bandwidth{*summary.tasks[index].cpu_time,
                                                         std::max(summary.elapsed, 1_ns)}
                                                   .approximate());
            demand_[index_of(task.domain)] += is_hard_cbs(task.scheduling.policy)
                                                  ? std::min(asked, task.load.approximate())
                                                  : asked;
        }
    }
}

Cause Diagnoser::why_throttled(const JobStory& story) const {
    const auto& reservation = plan_.setup.tasks[index_of(story.end.task)].scheduling.reservation;
    if (!reservation) {
        return Cause::RtThrottling;
    }
    const Breakdown& time = story.backlog;
    const bool kept = story.last_wake_up && story.last_wake_up->detail != Detail::Reset;
    const Duration interrupts = plan_.setup.platform.interrupt_accounting ? 0_ns : time.interrupted;
    if (kept && time.running + time.overhead + interrupts <= reservation->runtime) {
        return Cause::KeptDeadline;
    }
    if (time.overhead + interrupts == 0_ns ||
        work_[index_of(story.end.task)].planned > reservation->runtime) {
        return Cause::Budget;
    }
    return interrupts > time.overhead ? Cause::Interrupts : Cause::Overheads;
}

Cause Diagnoser::why_waiting(const JobStory& story) const {
    const PlacedTask& task = plan_.setup.tasks[index_of(story.end.task)];
    const auto may_overrun = [&](const auto& entry) {
        const Task& rival = plan_.scenario.tasks[index_of(entry.first)];
        const Bounds work = work_[index_of(entry.first)];
        return is_plain_edf(rival.scheduling.policy) && work.longest != work.shortest;
    };
    if (!is_ordinary(task.scheduling.policy) &&
        demand_[index_of(task.domain)] >
            static_cast<double>(plan_.setup.domains[index_of(task.domain)].size()) + 1e-9 &&
        std::ranges::none_of(story.backlog.waiting, may_overrun)) {
        return Cause::Overload;
    }
    Duration overrun;
    for (const auto& [rival, time] : story.overruns) {
        overrun += std::min(time, story.backlog.waiting.at(rival));
    }
    // A delay is the cause if the job would be on time without it, or if it is most of the wait.
    const Duration decisive = std::min(story.end.at - story.end.job->deadline + 1_ns,
                                       story.backlog.all_waiting() / 2 + 1_ns);
    if (overrun >= decisive) {
        return Cause::Overrun;
    }
    if (!is_ordinary(task.scheduling.policy) && story.backlog.behind_fair_server >= decisive) {
        return Cause::FairServer;
    }
    Duration behind_lower;
    for (const auto& [rival, time] : story.backlog.waiting) {
        behind_lower += may_be_raised_above(plan_, rival, story.end.task) ? time : 0_ns;
    }
    if (behind_lower - story.backlog.behind_fair_server >= decisive) {
        return Cause::RaisedHolder;
    }
    if (!is_ordered_by_deadline(task.scheduling.policy)) {
        return Cause::Priority;
    }
    const auto rival = std::ranges::max_element(story.backlog.waiting, {}, [](const auto& entry) {
                           return entry.second;
                       })->first;
    const auto is_lighter = [&](const auto& entry) {
        return plan_.setup.tasks[index_of(entry.first)].load < task.load;
    };
    if (plan_.setup.domains[index_of(task.domain)].size() > 1 &&
        task.load >= Bandwidth{1_ns, 2_ns} &&
        std::ranges::all_of(story.backlog.waiting, is_lighter)) {
        return Cause::Dhall;
    }
    if (story.backlog.asleep > 0_ns && story.last_wake_up->detail == Detail::Reset) {
        return Cause::Suspension;
    }
    const auto is_unreserved = [&](TaskId id) {
        return is_plain_edf(plan_.setup.tasks[index_of(id)].scheduling.policy) ||
               budget_of(plan_.setup.tasks[index_of(id)].scheduling.policy) == Budget::Deferrable;
    };
    if (is_unreserved(rival)) {
        return Cause::Unreserved;
    }
    return budget_of(task.scheduling.policy) == Budget::Soft &&
                   story.response.running > task.scheduling.reservation->runtime
               ? Cause::Budget
               : Cause::Competition;
}

Cause Diagnoser::cause_of(const JobStory& story) const {
    if (!is_miss(story.end)) {
        return Cause::None;
    }
    const Breakdown& time = story.backlog;
    const Duration allowed = story.end.job->deadline - story.end.job->release;
    const Duration largest_delay = std::max(
        {time.throttled, time.all_waiting(), time.overhead, time.waking, time.interrupted});
    if (summary_.deadlock && story.wanted &&
        std::ranges::count(summary_.deadlock->cycle, *story.wanted, &Deadlock::Wait::lock) > 0 &&
        story.end.at >= summary_.deadlock->at && story.end.kind == EventKind::Unfinished) {
        return Cause::Deadlock;
    }
    const bool would_fit = story.response.running + story.response.asleep <= allowed;
    if (time.all_blocked() > largest_delay && would_fit) {
        return (time.holder_waited + time.holder_throttled) * 2 >= time.all_blocked()
                   ? Cause::Inversion
                   : Cause::Blocking;
    }
    if (largest_delay == 0_ns || (story.end.kind == EventKind::Finish && !would_fit)) {
        return Cause::TooMuchWork;
    }
    // A fixed priority always waits for higher ones; throttling is what its analysis leaves out.
    const Task& task = plan_.scenario.tasks[index_of(story.end.task)];
    if (largest_delay == time.throttled ||
        (has_priority(task.scheduling.policy) && time.throttled > 0_ns)) {
        return why_throttled(story);
    }
    if (largest_delay == time.waking || largest_delay == time.interrupted) {
        return largest_delay == time.waking ? Cause::Latency : Cause::Interrupts;
    }
    return largest_delay == time.overhead ? Cause::Overheads : why_waiting(story);
}

}  // namespace cbsim
