// A task pays for a wake-up each time that it becomes ready, and for a switch, and perhaps a
// migration, each time that it gets a CPU. A server pays from its budget. Each preemption needs
// another task to become ready, so those are what is counted. The rest of the allowance comes on
// top, and so do the interrupts that can meet a task that is ordered by deadline.

#include "cbsim/core/analysis/analysis.hpp"

#include <utility>

namespace cbsim::analysis {
namespace {

/// How often `rival` can become ready with an earlier deadline, in one period of `task`.
std::optional<Wide> preemptions_by(const Member& rival, const TaskModel& task,
                                   const Platform& platform) {
    const Duration window = task.is_sporadic ? task.demand->deadline
                                             : std::max(task.demand->deadline, task.demand->period);
    if (is_ordinary(rival.placed->scheduling.policy) && has_fair_server(platform)) {
        const auto wake_ups = wake_ups_within(*rival.workload, window);
        return wake_ups ? std::optional<Wide>{*wake_ups + window / platform.fair_server_period + 2}
                        : std::nullopt;
    }
    if (!is_ordered_by_deadline(rival.placed->scheduling.policy)) {
        return 0;
    }
    if (!rival.model.demand || !rival.model.starts) {
        return std::nullopt;
    }
    const Sporadic& theirs = *rival.model.demand;
    if (task.is_sporadic && rival.model.is_sporadic && rival.model.starts == 1) {
        return (std::max(window - theirs.deadline, 0_ns) + theirs.period - 1_ns) / theirs.period;
    }
    return Wide{*rival.model.starts} *
           ((window + std::min(theirs.deadline, window * 2)) / theirs.period + 2);
}

/// What it runs in one period, if it is a server whose jobs each fit in one budget.
std::optional<Duration> work_of_plain_server(const Member& member) {
    const TaskModel& model = member.model;
    if (!is_hard_cbs(member.placed->scheduling.policy) || !model.is_sporadic || model.may_overrun ||
        model.excess > 0_ns || model.starts != 1 || !member.locking->sections.empty()) {
        return std::nullopt;
    }
    return execution_time(*member.workload).planned + *model.overhead;
}

// Once a job has started on its one CPU, only jobs that come later can preempt it, and it ends when
// its work and theirs are done: S = C + sum(min(n, ceil(S / T)) * C'), where n is `preemptions_by`.
// Empty unless every rival is such a plain server.
std::optional<Wide> preemptions_while_running(const Member& member, std::span<const Member> members,
                                              const Platform& platform) {
    constexpr int kMostSteps = 20;
    const auto own = work_of_plain_server(member);
    Duration span;
    for (int step = 0; own && step < kMostSteps; ++step) {
        Wide count = 0;
        Wide work = own->ns();
        for (const Member& rival : members) {
            const auto most = &rival == &member ? 0 : preemptions_by(rival, member.model, platform);
            const auto theirs = most == 0 ? 0_ns : work_of_plain_server(rival);
            if (!theirs) {
                return std::nullopt;
            }
            const Wide jobs =
                most == 0 ? 0 : std::min<Wide>(*most, span / rival.model.demand->period + 1);
            count += jobs;
            work += jobs * theirs->ns();
        }
        if (std::exchange(span, capped(work)) == capped(work)) {
            return count;
        }
    }
    return std::nullopt;
}

// A server is on a CPU for no more than its runtime, and on one CPU that lies within its period.
std::optional<Duration> interrupts_in(const Member& member, Duration costs, Wide stretches,
                                      const InterruptLoad& interrupts, std::size_t cpus) {
    if (interrupts.sources.empty() || !is_ordered_by_deadline(member.placed->scheduling.policy)) {
        return 0_ns;
    }
    const Sporadic& demand = *member.model.demand;
    if (!member.placed->scheduling.reservation) {
        return interrupts.added_to(demand.wcet - *member.model.overhead + costs, stretches);
    }
    const Duration by_stretches =
        capped((capped(stretches).ns() - 1) * Wide{interrupts.burst.ns()} +
               interrupts.within(demand.wcet).ns());
    return cpus == 1 ? std::min(by_stretches, interrupts.within(demand.period)) : by_stretches;
}

std::optional<Duration> overhead_of(const Member& member, std::span<const Member> members,
                                    const Platform& platform, std::size_t cpus,
                                    const InterruptLoad& interrupts) {
    const Scheduling& scheduling = member.placed->scheduling;
    if (!member.model.demand || !member.model.starts || !member.model.overhead) {
        return std::nullopt;
    }
    // A fixed priority's preemptions are counted with the tasks that cause them.
    const bool counts_preemptions =
        is_ordered_by_deadline(scheduling.policy) && may_preempt(members.size(), platform, cpus);
    const Wide starts = *member.model.starts + member.locking->switches;
    Wide switches = starts;
    for (const Member& rival : members) {
        if (&rival == &member) {
            continue;
        }
        const auto preemptions =
            counts_preemptions ? preemptions_by(rival, member.model, platform) : 0;
        const bool takes_turns =
            has_priority(scheduling.policy) &&
            rival.placed->scheduling.priority == scheduling.priority &&
            (has_slice(scheduling.policy) || has_slice(rival.placed->scheduling.policy));
        if (!preemptions || takes_turns) {
            return std::nullopt;
        }
        switches = std::min<Wide>(switches + *preemptions, kLongestDuration.ns());
    }
    if (const auto fewer = cpus == 1 && switches > starts
                               ? preemptions_while_running(member, members, platform)
                               : std::nullopt) {
        switches = starts + *fewer;
    }
    const Duration costs =
        capped(switches * resume_cost(platform, cpus).ns() + starts * platform.wakeup_cost.ns() +
               allowance_beyond_costs(platform, interrupts).ns());
    const auto stolen = interrupts_in(member, costs, switches, interrupts, cpus);
    return stolen ? std::optional{std::min(costs + *stolen, kLongestDuration)} : std::nullopt;
}

}  // namespace

Duration resume_cost(const Platform& platform, std::size_t cpus) {
    return platform.switch_cost + (cpus > 1 ? platform.migration_cost : 0_ns);
}

// Overheads can make a task irregular, which raises the others'. So this goes on until none rises.
void count_overheads(std::span<Member> members, const Platform& platform, std::size_t cpus,
                     const InterruptLoad& interrupts) {
    constexpr int kMostRounds = 10;
    const bool pays = resume_cost(platform, cpus) + platform.wakeup_cost + interrupts.burst > 0_ns;
    WorkLimit limit;
    for (int round = 0, changes = 1; changes > 0 && pays; ++round) {
        changes = 0;
        for (Member& member : members) {
            const auto needed = round < kMostRounds && limit.spend(members.size())
                                    ? overhead_of(member, members, platform, cpus, interrupts)
                                    : std::nullopt;
            if (member.model.overhead && (!needed || needed > member.model.overhead)) {
                member.model =
                    model_of(*member.workload, member.placed->scheduling, platform, needed);
                ++changes;
            }
        }
    }
}

}  // namespace cbsim::analysis
