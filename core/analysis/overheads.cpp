// A task pays for a wake-up each time that it becomes ready, and for a switch, and perhaps a
// migration, each time that it gets a CPU. A server pays from its budget. Each preemption needs
// another task to become ready, so those are what is counted.

#include "cbsim/core/analysis/analysis.hpp"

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

std::optional<Duration> overhead_of(const Member& member, std::span<const Member> members,
                                    const Platform& platform, std::size_t cpus) {
    const Scheduling& scheduling = member.placed->scheduling;
    if (!member.model.demand || !member.model.starts) {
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
    const Wide total =
        switches * resume_cost(platform, cpus).ns() + starts * platform.wakeup_cost.ns();
    return capped(total);
}

}  // namespace

Duration resume_cost(const Platform& platform, std::size_t cpus) {
    return platform.switch_cost + (cpus > 1 ? platform.migration_cost : 0_ns);
}

// Overheads can make a task irregular, which raises the others'. So this goes on until none rises.
void count_overheads(std::span<Member> members, const Platform& platform, std::size_t cpus) {
    constexpr int kMostRounds = 10;
    WorkLimit limit;
    for (int round = 0, changes = 1;
         changes > 0 && resume_cost(platform, cpus) + platform.wakeup_cost > 0_ns; ++round) {
        changes = 0;
        for (Member& member : members) {
            const auto needed = round < kMostRounds && limit.spend(members.size())
                                    ? overhead_of(member, members, platform, cpus)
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
