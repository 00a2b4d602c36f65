// A served CBS with D = P is as good as a processor of its own: a job of k budgets that arrives at
// a ends by max(a, the last job's bound) + kP. So while kP is at most the time between the chain's
// first releases, each stage adds kP to the latency, however unevenly its jobs arrive.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/stochastic/stochastic.hpp"

namespace cbsim::analysis {
namespace {

/// When a task's n-th job ends, or arrives, counted from its chain's n-th release on the grid.
struct Flow {
    TaskId root;
    /// The least time between those releases.
    Duration gap;
    Duration first_offset;
    Duration earliest;
    Duration latest;
    /// Every root has that gap as its period.
    bool is_periodic = false;
};

class Latencies {
public:
    Latencies(const Plan& plan, std::span<const Member* const> members,
              std::span<const DomainResult> domains)
        : plan_{plan},
          members_{members},
          domains_{domains},
          ends_(members.size()),
          latency_{longest_latency(plan.setup.platform).value_or(kLongestDuration)} {}

    void visit(std::size_t task) {
        const Workload& workload = *plan_.scenario.tasks[task].workload;
        TaskResult& result = *members_[task]->result;
        std::optional<Flow> flow = arrivals_of(task);
        const auto service = flow ? service_time(task, flow->gap) : std::nullopt;
        const auto own = workload.after.empty() && result.guaranteed == Answer::Yes
                             ? result.response_bound
                             : std::nullopt;
        if (!flow || !(service || own) || (flow->latest += latency_) > kLongestDuration) {
            return;
        }
        if (!workload.after.empty()) {
            if ((flow->latest + *service - flow->first_offset) / flow->gap >=
                static_cast<std::int64_t>(workload.queue)) {
                result.reason = reason::QueueMayOverflow{};
                return;
            }
            conclude(result, *flow, *service, workload.deadline);
        }
        flow->earliest += execution_time(workload).shortest;
        flow->latest += std::min(service.value_or(kLongestDuration),
                                 own.value_or(kLongestDuration) - workload.jitter - latency_);
        ends_[task] = flow;
    }

private:
    // The n-th job of a burst can arrive (n - 1) gaps less the spread after its first.
    void conclude(TaskResult& result, const Flow& arrivals, Duration service,
                  std::optional<Duration> deadline) const {
        const Duration spread = arrivals.latest - arrivals.earliest;
        const std::int64_t at_once = spread / arrivals.gap + 1;
        const Duration response =
            latency_ + std::max(service * at_once,
                                service * (at_once + 1) - (arrivals.gap * at_once - spread));
        result.latency_bound = arrivals.latest + service - arrivals.first_offset;
        result.response_bound = response;
        result.tardiness_bound = std::max(response - deadline.value_or(response), 0_ns);
        result.guaranteed = result.tardiness_bound == 0_ns ? Answer::Yes : Answer::Undecided;
        result.reason = reason::ArrivalsBunch{response};
    }

    [[nodiscard]] std::optional<Flow> arrivals_of(std::size_t task) const {
        const Workload& workload = *plan_.scenario.tasks[task].workload;
        if (workload.after.empty()) {
            const Duration gap = workload.period ? bounds_of(*workload.period).shortest : 0_ns;
            const Flow own{id_at<TaskId>(task),
                           gap,
                           workload.offset,
                           workload.offset,
                           workload.offset + workload.jitter,
                           fixed_period(workload).has_value()};
            return gap > 0_ns ? std::optional{own} : std::nullopt;
        }
        std::optional<Flow> all = ends_[index_of(workload.after.front())];
        for (const TaskId source : workload.after) {
            const std::optional<Flow>& one = ends_[index_of(source)];
            if (!all || !one || one->gap != all->gap ||
                (one->root != all->root && !(one->is_periodic && all->is_periodic))) {
                return std::nullopt;
            }
            all->first_offset = std::min(all->first_offset, one->first_offset);
            all->earliest = std::max(all->earliest, one->earliest);
            all->latest = std::max(all->latest, one->latest);
        }
        return all;
    }

    /// kP, if the bound holds for this task.
    [[nodiscard]] std::optional<Duration> service_time(std::size_t task, Duration gap) const {
        const Member& member = *members_[task];
        const Scheduling& scheduling = member.placed->scheduling;
        const auto longest = execution_time(*member.workload).longest;
        if (!is_hard_cbs(scheduling.policy) || !member.model.demand ||
            domains_[index_of(member.placed->domain)].served != Answer::Yes ||
            suspends_itself(*member.workload) || !longest || !member.model.overhead) {
            return std::nullopt;
        }
        const auto [runtime, deadline, period] = *member.model.demand;
        const Duration budget = runtime - *member.model.overhead;
        if (deadline < period || budget <= 0_ns || (*longest - 1_ns) / budget >= gap / period) {
            return std::nullopt;
        }
        return period * ((*longest - 1_ns) / budget + 1);
    }

    const Plan& plan_;
    std::span<const Member* const> members_;
    std::span<const DomainResult> domains_;
    std::vector<std::optional<Flow>> ends_;
    /// Each stage can start this much after its job arrives.
    Duration latency_;
};

}  // namespace

void bound_latencies(const Plan& plan, std::span<const Member* const> members,
                     std::span<const DomainResult> domains) {
    // A dropped job would leave a join's queues out of step.
    if (plan.setup.platform.late_jobs == LateJobs::Drop ||
        std::ranges::none_of(plan.setup.tasks, is_chained)) {
        return;
    }
    std::vector<std::vector<std::size_t>> followers(members.size());
    std::vector<std::size_t> sources_left;
    std::vector<std::size_t> ready;
    for (std::size_t task = 0; task < members.size(); ++task) {
        for (const TaskId source : plan.scenario.tasks[task].workload->after) {
            followers[index_of(source)].push_back(task);
        }
        if (sources_left.emplace_back(plan.scenario.tasks[task].workload->after.size()) == 0) {
            ready.push_back(task);
        }
    }
    Latencies latencies{plan, members, domains};
    for (std::size_t next = 0; next < ready.size(); ++next) {
        latencies.visit(ready[next]);
        for (const std::size_t follower : followers[ready[next]]) {
            if (--sources_left[follower] == 0) {
                ready.push_back(follower);
            }
        }
    }
}

}  // namespace cbsim::analysis
