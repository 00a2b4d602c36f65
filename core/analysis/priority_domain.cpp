// What can delay a domain's fifo and rr tasks, for response-time analysis.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/bounds/fixed_priority_rta.hpp"
#include "cbsim/core/analysis/working.hpp"
#include "cbsim/core/text/text.hpp"

namespace cbsim::analysis {
namespace {

/// With what it costs the task that it preempts. Empty if it can take any amount of time.
std::optional<Interferer> as_interferer(const Member& member, const Platform& platform) {
    const Scheduling& scheduling = member.placed->scheduling;
    const bool is_soft = scheduling.policy == Policy::SoftCbs ||
                         (scheduling.reservation && scheduling.reservation->reclaim);
    if (!member.model.demand ||
        (is_soft && (member.model.may_overrun || member.model.jobs_fit != true)) ||
        (platform.switch_cost > 0_ns && !member.model.starts)) {
        return std::nullopt;
    }
    // A server that wakes at odd times can be up to two budgets ahead of its bandwidth.
    const bool irregular = scheduling.reservation && !member.model.is_sporadic;
    Sporadic demand = *member.model.demand;
    demand.period += member.model.jitter;
    demand.wcet += Duration{static_cast<std::int64_t>(std::min<Wide>(
        Wide{platform.switch_cost.ns()} * member.model.starts.value_or(0), kLongestDuration.ns()))};
    return Interferer{demand, irregular ? demand.period * 2 : member.model.jitter};
}

struct Throttling {
    std::optional<Interferer> blackouts;
    Duration carried_over;
};

// If real-time work can fill rt_runtime, the rest of each rt_period is lost. Deadline tasks can
// run on through it, and that is owed in the next.
std::optional<Throttling> throttling_of(std::span<const Member> members, const Platform& platform) {
    if (!throttles_rt(platform)) {
        return Throttling{};
    }
    // In any stretch L a task runs for at most its burst plus U L.
    Wide in_a_period = 0;
    Wide deadline_work = 0;
    std::vector<Sporadic> deadline_tasks;
    for (const Member& member : members) {
        const auto one = as_interferer(member, platform);
        if (!one) {
            in_a_period +=
                member.placed->scheduling.policy == Policy::Other ? 0 : kLongestDuration.ns();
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
        owed + platform.tick};
}

/// Adds all that can run while `member` waits. Returns one that nothing bounds, if there is one.
const Member* add_interferers(const Member& member, std::span<const Member> members,
                              const Platform& platform, std::vector<Interferer>& others) {
    for (const Member& other : members) {
        const Scheduling& theirs = other.placed->scheduling;
        if (&other != &member && (is_ordered_by_deadline(theirs.policy) ||
                                  theirs.priority >= member.placed->scheduling.priority)) {
            const auto interferer = as_interferer(other, platform);
            if (!interferer) {
                return &other;
            }
            others.push_back(*interferer);
        }
    }
    return nullptr;
}

TaskResult analyze_task(const Member& member, std::span<const Member> members,
                        const Platform& platform, std::vector<Interferer> others,
                        const Throttling& throttling, WorkLimit& limit, Working* working) {
    const Member* unbounded =
        limit.spend(members.size()) ? add_interferers(member, members, platform, others) : nullptr;
    if (unbounded != nullptr) {
        return {.reason = "nothing bounds what task " + in_quotes(unbounded->placed->name) +
                          " can take from it"};
    }
    const Response response = fixed_priority_response(
        *member.model.demand, others, throttling.carried_over + member.blocking, limit);
    if (working != nullptr) {
        std::ranges::move(
            response_working(printable(member.placed->name), *member.model.demand, others,
                             throttling.carried_over + member.blocking, response),
            std::back_inserter(*working));
    }
    if (response.meets_deadline == true) {
        return {.guaranteed = true,
                .response_bound = response.bound,
                .tardiness_bound = 0_ns,
                .blocking = member.blocking};
    }
    if (!response.meets_deadline) {
        return {.reason = "response-time analysis reached its work limit"};
    }
    return {.guaranteed = false,
            .reason =
                "its response can exceed its deadline of " + to_string(*member.deadline) +
                (throttling.blackouts ? ", with RT throttling counted" : "") +
                (member.blocking > 0_ns ? ", as it can be blocked for " + to_string(member.blocking)
                                        : ""),
            .response_bound = response.bound,
            .tardiness_bound =
                response.bound ? std::optional{*response.bound - *member.deadline} : std::nullopt,
            .blocking = member.blocking};
}

// A serving fair server preempts each time that one of its tasks wakes.
Duration fair_switches(std::span<const Member> members, const Platform& platform) {
    Wide switches = 0;
    for (const Member& member : members) {
        if (member.placed->scheduling.policy == Policy::Other) {
            switches += wake_ups_within(*member.workload, platform.fair_server_period)
                            .value_or(kLongestDuration.ns()) +
                        1;
        }
    }
    return Duration{static_cast<std::int64_t>(
        std::min<Wide>(std::min<Wide>(switches, kLongestDuration.ns()) * platform.switch_cost.ns(),
                       platform.fair_server_period.ns()))};
}

// They are for independent tasks with D = T, in rate-monotonic order.
void add_utilization_bounds(std::span<const Member> members, Working& working) {
    std::vector<std::pair<int, Sporadic>> ranked;
    for (const Member& member : members) {
        const auto& demand = member.model.demand;
        if (!has_priority(member.placed->scheduling.policy) || !demand ||
            demand->deadline != demand->period || member.blocking + member.model.jitter > 0_ns) {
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
        std::ranges::move(rate_monotonic_working(tasks), std::back_inserter(working));
    }
}

}  // namespace

void analyze_fixed_priorities(std::span<const Member> members, const Platform& platform,
                              std::size_t cpus, DomainResult& domain, bool steps) {
    const auto is_fixed = [](const Member& member) {
        return has_priority(member.placed->scheduling.policy) && member.model.jobs_fit == true &&
               member.deadline;
    };
    if (std::ranges::none_of(members, is_fixed)) {
        return;
    }
    auto throttling = throttling_of(members, platform);
    // After an overrun Linux lets a task run again in its next period, with its debt paid by a
    // later deadline, which is still above every priority. So it can be ahead twice over.
    for (const Member& member : throttling ? members : std::span<const Member>{}) {
        throttling->carried_over =
            std::min(throttling->carried_over + member.model.excess * 2, kLongestDuration);
    }
    if (steps && cpus == 1) {
        add_utilization_bounds(members, domain.working);
    }
    std::vector<Interferer> always;
    if (throttling && throttling->blackouts) {
        always.push_back(*throttling->blackouts);
    }
    if (has_fair_server(platform) && std::ranges::any_of(members, [](const Member& member) {
            return member.placed->scheduling.policy == Policy::Other;
        })) {
        const Duration gap = std::max(platform.fair_server_period - platform.fair_server_runtime,
                                      platform.fair_server_runtime);
        always.push_back(
            {{platform.fair_server_runtime + fair_switches(members, platform), gap, gap}, 0_ns});
    }
    WorkLimit limit;
    for (const Member& member : members) {
        if (is_fixed(member) && cpus == 1 && throttling && domain.served == true) {
            *member.result = analyze_task(member, members, platform, always, *throttling, limit,
                                          steps ? &domain.working : nullptr);
        } else if (is_fixed(member)) {
            *member.result = {
                .reason =
                    cpus > 1
                        ? "fixed priorities are analysed on one CPU only; try --mode partitioned"
                        : "the deadline tasks beside it are not shown to leave it time"};
        }
    }
}

}  // namespace cbsim::analysis
