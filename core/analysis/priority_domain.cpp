// What can delay a domain's fifo and rr tasks, for response-time analysis.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/bounds/fixed_priority_rta.hpp"
#include "cbsim/core/analysis/working.hpp"

namespace cbsim::analysis {
namespace {

/// With what it costs the task that it preempts. Empty if it can take any amount of time.
std::optional<Interferer> as_interferer(const Member& member, const Platform& platform) {
    const Scheduling& scheduling = member.placed->scheduling;
    const bool is_soft = budget_of(scheduling.policy) == Budget::Soft ||
                         (scheduling.reservation && scheduling.reservation->reclaim);
    if (!member.model.demand ||
        (is_soft && (member.model.may_overrun || member.model.jobs_fit != Answer::Yes)) ||
        (platform.switch_cost > 0_ns && !member.model.starts)) {
        return std::nullopt;
    }
    // A server that wakes at odd times can be up to two budgets ahead of its bandwidth.
    const bool irregular = scheduling.reservation && !member.model.is_sporadic;
    Sporadic demand = *member.model.demand;
    demand.period += member.model.jitter;
    const Duration switches =
        capped(Wide{platform.switch_cost.ns()} * member.model.starts.value_or(0));
    demand.wcet +=
        capped(switches.ns() + Wide{platform.switch_cost.ns()} * member.locking->switches);
    return Interferer{demand, irregular ? demand.period * 2 : member.model.jitter, switches};
}

struct Throttling {
    std::optional<Interferer> blackouts;
    Duration carried_over;
};

// If real-time work can fill rt_runtime, the rest of each rt_period is lost. Deadline tasks can
// run on through it, and that is owed in the next. So can a lower priority, until a tick: once in
// the period before a busy window, and once more as the window begins.
std::optional<Throttling> throttling_of(std::span<const Member> members, const Platform& platform,
                                        const InterruptLoad& interrupts) {
    if (!throttles_rt(platform)) {
        return Throttling{};
    }
    // In any stretch L a task runs for at most its burst plus U L.
    Wide in_a_period = interrupts.within(platform.rt_period).ns();
    Wide deadline_work = 0;
    std::vector<Sporadic> deadline_tasks;
    for (const Member& member : members) {
        const auto one = as_interferer(member, platform);
        if (!one) {
            in_a_period +=
                is_ordinary(member.placed->scheduling.policy) ? 0 : kLongestDuration.ns();
            continue;
        }
        const Wide burst = one->task.wcet.ns() + member.model.excess.ns() * 2 +
                           one->task.request(one->jitter.ns());
        in_a_period += burst + one->task.utilization().scaled(platform.rt_period.ns()) + 1;
        if (is_ordered_by_deadline(member.placed->scheduling.policy)) {
            deadline_tasks.push_back(one->task);
            deadline_work += burst;
        }
    }
    if (in_a_period < platform.rt_runtime->ns()) {
        return Throttling{};
    }
    const Duration blackout = platform.rt_period - *platform.rt_runtime;
    const std::vector<Bandwidth> withheld{{blackout, platform.rt_period}};
    if (!deadline_tasks.empty() && !time_to_absorb(deadline_work, deadline_tasks, 1, withheld)) {
        return std::nullopt;
    }
    const Duration owed = deadline_tasks.empty()
                              ? 0_ns
                              : Duration{static_cast<std::int64_t>(deadline_work)} + blackout;
    return Throttling{
        Interferer{{blackout + platform.switch_cost, platform.rt_period, platform.rt_period}, 0_ns},
        owed + platform.tick * 2};
}

// A serving fair server preempts each time that one of its tasks wakes.
std::optional<Interferer> fair_server_of(std::span<const Member> members,
                                         const Platform& platform) {
    Wide starts = 0;
    for (const Member& member : members) {
        if (is_ordinary(member.placed->scheduling.policy)) {
            starts += wake_ups_within(*member.workload, platform.fair_server_period)
                          .value_or(kLongestDuration.ns()) +
                      1;
        }
    }
    if (starts == 0 || !has_fair_server(platform)) {
        return std::nullopt;
    }
    const Duration switches = std::min(
        capped(Wide{capped(starts).ns()} * platform.switch_cost.ns()), platform.fair_server_period);
    const Duration gap = std::max(platform.fair_server_period - platform.fair_server_runtime,
                                  platform.fair_server_runtime);
    return Interferer{{platform.fair_server_runtime + switches, gap, gap}, 0_ns, switches};
}

// They are for independent tasks with D = T, in rate-monotonic order.
void add_utilization_bounds(std::span<const Member> members, Working& working) {
    std::vector<std::pair<int, Sporadic>> ranked;
    for (const Member& member : members) {
        const auto& demand = member.model.demand;
        if (!has_priority(member.placed->scheduling.policy) || !demand ||
            demand->deadline != demand->period || member.model.jitter > 0_ns ||
            !member.locking->sections.empty()) {
            return;
        }
        ranked.emplace_back(-member.placed->scheduling.priority, *demand);
    }
    std::ranges::sort(ranked, {}, [](const auto& one) {
        return std::pair{one.first, 0_ns - one.second.period};
    });
    std::vector<Sporadic> tasks;
    std::ranges::transform(ranked, std::back_inserter(tasks),
                           [](const auto& one) { return one.second; });
    if (std::ranges::is_sorted(tasks, {}, &Sporadic::period)) {
        working.emplace_back(rate_monotonic_working(tasks));
    }
}

/// Response-time analysis of the fixed priorities on one CPU.
class PriorityDomain {
public:
    PriorityDomain(std::span<const Member> members, const Platform& platform,
                   const Throttling& throttling, const InterruptLoad& interrupts)
        : members_{members},
          platform_{platform},
          is_throttled_{throttling.blackouts.has_value()},
          carried_over_{throttling.carried_over} {
        // After an overrun Linux lets a task run again in its next period, with its debt paid by a
        // later deadline, which is still above every priority. So it can be ahead twice over.
        for (const Member& member : members) {
            carried_over_ = std::min(carried_over_ + member.model.excess * 2, kLongestDuration);
        }
        if (throttling.blackouts) {
            above_all_.push_back(*throttling.blackouts);
        }
        if (const auto server = fair_server_of(members, platform)) {
            above_all_.push_back(*server);
        }
        for (const Sporadic& source : interrupts.sources) {
            above_all_.push_back({source, 0_ns});
        }
        add_holders();
    }

    TaskResult analyze(const Member& member, Working* working) {
        const Level level = level_of(member);
        if (level.obstacle) {
            return {.reason = level.obstacle};
        }
        const Duration jitter = member.model.jitter;
        const Sporadic& demand = *member.model.demand;
        const Sporadic own{demand.wcet + blocked_again(member, level.blocking),
                           demand.deadline + jitter, demand.period + jitter};
        const Delays delays{carried_over_ + level.blocking, jitter};
        const Response response = fixed_priority_response(own, level.others, delays, limit_);
        if (working != nullptr) {
            working->emplace_back(response_working(member.id, own, level.others, delays, response));
        }
        if (response.meets_deadline == Answer::Undecided) {
            return {.reason = kGaveUp};
        }
        TaskResult result{.guaranteed = response.meets_deadline,
                          .response_bound = response.bound,
                          .blocking = level.blocking + blocked_again(member, level.blocking)};
        if (response.bound) {
            result.tardiness_bound = std::max(*response.bound - own.deadline, 0_ns);
        }
        if (result.guaranteed == Answer::No) {
            result.reason =
                reason::ResponseTooLong{{demand.deadline, jitter}, is_throttled_, result.blocking};
        }
        return result;
    }

private:
    static constexpr reason::WorkLimitReached kGaveUp{LimitedTest::ResponseTime};

    /// All that can run while a task waits.
    struct Level {
        std::vector<Interferer> others;
        Duration blocking;
        /// Why they are not bounded, if so.
        std::optional<Reason> obstacle;
    };

    // Sleeps count as work, yet during each a lower task can run and take a lock anew.
    static Duration blocked_again(const Member& member, Duration blocking) {
        return member.placed->scheduling.reservation
                   ? 0_ns
                   : capped(Wide{blocking.ns()} * (member.model.starts.value_or(1) - 1));
    }

    Level level_of(const Member& member) {
        if (!limit_.spend(members_.size())) {
            return {.obstacle = kGaveUp};
        }
        const int priority = member.placed->scheduling.priority;
        const auto blocking = blocking_term(priority, holders_);
        if (!blocking) {
            return {.obstacle = reason::UnboundedSection{}};
        }
        Level level{above_all_, *blocking};
        for (const Member& other : members_) {
            const Scheduling& theirs = other.placed->scheduling;
            if (&other == &member ||
                (!is_ordered_by_deadline(theirs.policy) && theirs.priority < priority)) {
                continue;
            }
            const auto interferer = as_interferer(other, platform_);
            if (!interferer) {
                return {.obstacle = reason::UnboundedInterference{other.id}};
            }
            level.others.emplace_back(*interferer).task.wcet += blocked_again(other, *blocking);
        }
        return level;
    }

    // The lowest comes first, as a holder's own blocking bears on how long its section lasts.
    void add_holders() {
        std::vector<const Member*> users;
        for (const Member& member : members_) {
            if (!member.locking->sections.empty()) {
                users.push_back(&member);
            }
        }
        std::ranges::stable_sort(
            users, {}, [](const Member* user) { return user->placed->scheduling.priority; });
        for (const Member* user : users) {
            holders_.push_back({user->placed->scheduling.priority, user->locking,
                                platform_.switch_cost > 0_ns ? section_overhead(*user) : 0_ns});
        }
    }

    // Each preemption inside a critical section adds a switch to what is left of it.
    std::optional<Duration> section_overhead(const Member& holder) {
        const Level level = level_of(holder);
        const Duration handed = holder.locking->is_handed_locks ? platform_.switch_cost : 0_ns;
        const Sporadic section{
            std::ranges::max(holder.locking->sections, {}, &Section::length).length + handed + 1_ns,
            kLongestDuration, kLongestDuration};
        // A limit of its own, as a holder that starves would use up that of the tasks above it.
        const auto span = !level.obstacle ? fixed_priority_response(
                                                section, level.others,
                                                {carried_over_ + level.blocking}, section_limit_)
                                                .bound
                                          : std::nullopt;
        if (!span) {
            return std::nullopt;
        }
        Wide overhead = handed.ns();
        for (const auto& [task, jitter, switches] : level.others) {
            overhead +=
                Sporadic{switches, task.deadline, task.period}.request((*span + jitter).ns());
        }
        return capped(overhead);
    }

    std::span<const Member> members_;
    const Platform& platform_;
    bool is_throttled_;
    /// Work above every priority that may be left over when a busy period begins.
    Duration carried_over_;
    std::vector<Interferer> above_all_;
    std::vector<Holder> holders_;
    WorkLimit limit_;
    WorkLimit section_limit_;
};

}  // namespace

void analyze_fixed_priorities(std::span<const Member> members, const Platform& platform,
                              std::size_t cpus, const InterruptLoad& interrupts,
                              DomainResult& domain, bool steps) {
    const auto is_fixed = [](const Member& member) {
        return has_priority(member.placed->scheduling.policy) &&
               member.model.jobs_fit == Answer::Yes && member.deadline;
    };
    if (std::ranges::none_of(members, is_fixed)) {
        return;
    }
    if (steps && cpus == 1 && interrupts.sources.empty()) {
        add_utilization_bounds(members, domain.working);
    }
    std::optional<PriorityDomain> priorities;
    if (const auto throttling = throttling_of(members, platform, interrupts);
        throttling && cpus == 1 && domain.served == Answer::Yes) {
        priorities.emplace(members, platform, *throttling, interrupts);
    }
    for (const Member& member : members) {
        if (is_fixed(member) && priorities) {
            *member.result = priorities->analyze(member, steps ? &domain.working : nullptr);
        } else if (is_fixed(member)) {
            *member.result = {.reason = cpus > 1 ? Reason{reason::PrioritiesOnSeveralCpus{}}
                                                 : reason::NoTimeLeftForPriorities{}};
        }
    }
}

}  // namespace cbsim::analysis
