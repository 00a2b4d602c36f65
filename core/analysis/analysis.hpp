#pragma once

#include "cbsim/core/analysis/blocking.hpp"
#include "cbsim/core/analysis/machine_delays.hpp"
#include "cbsim/core/analysis/stochastic/stochastic.hpp"
#include "cbsim/core/analysis/task_model.hpp"
#include "cbsim/core/analysis/working.hpp"
#include "cbsim/core/rules/plan.hpp"

namespace cbsim::analysis {

/// A test that does not apply is undecided.
struct Tests {
    Answer qpa = Answer::Undecided;
    Answer gfb = Answer::Undecided;
    Answer rta = Answer::Undecided;
    Answer baruah = Answer::Undecided;
};

struct DomainResult {
    /// Whether every reservation gets its runtime, and every edf job its work, by its deadline.
    Answer served = Answer::Yes;
    Tests tests;
    double utilization = 0;
    double density = 0;
    bool holds_for_linux = true;
    /// Assumptions that do not hold, and tests that gave up.
    std::vector<Reason> notes;
    /// With Options::steps.
    Working working;
};

struct TaskResult {
    /// Whether every job meets its deadline, and if that is not shown, why.
    Answer guaranteed = Answer::Undecided;
    std::optional<Reason> reason;
    /// From the release that a job would have without jitter, as its deadline is.
    std::optional<Duration> response_bound;
    std::optional<Duration> tardiness_bound;
    std::optional<Stochastic> stochastic;
    std::vector<Reason> warnings;
    /// The part of the response bound that lower priorities can take, by holding locks.
    Duration blocking;
    std::optional<Duration> latency_bound;
    /// What overheads and the allowance can add to a job, or to a period of its reservation.
    std::optional<Duration> overhead;
};

struct Analysis {
    /// No is "not guaranteed": most tests are sufficient only, so the set may still never miss.
    Answer schedulable = Answer::Undecided;
    /// Whether the guarantees and bounds hold under Linux's dispatch, and not only under the ideal.
    bool holds_for_linux = true;
    /// Over all domains.
    Tests tests;
    std::vector<DomainResult> domains;
    std::vector<TaskResult> tasks;
};

struct Options {
    bool stochastic = true;
    std::optional<Duration> resolution;
    bool steps = false;
};

/// The first task whose policy no test models, such as one that a program has registered.
const Task* first_unanalysed(const Scenario& scenario);
/// Throws a Refusal that names that task and its policy, if there is one.
void require_analysed_policies(const Scenario& scenario);

/// Throws as `require_analysed_policies` does.
Analysis analyze(const Plan& plan, const Options& options = {});

/// One of a domain's tasks, as the analysis of that domain sees it.
struct Member {
    TaskId id;
    const PlacedTask* placed;
    TaskModel model;
    TaskResult* result;
    /// Its jobs' shortest, less its jitter.
    std::optional<Duration> deadline;
    const Locking* locking;
    const Workload* workload;
    /// False if `workload` leaves out the platform's wake-up latency.
    bool counts_latency = true;
};

/// Whether it can run for more than its reservation.
inline bool takes_idle_time(const Member& member) {
    const Scheduling& scheduling = member.placed->scheduling;
    return member.model.may_overrun &&
           (budget_of(scheduling.policy) == Budget::Soft ||
            (scheduling.reservation && scheduling.reservation->reclaim));
}

/// Under Linux's dispatch a task that wakes can preempt another beside an idle CPU.
inline bool may_preempt(std::size_t tasks, const Platform& platform, std::size_t cpus) {
    return tasks > cpus || platform.dispatch == Dispatch::Linux;
}
/// What a task pays each time that it gets a CPU.
Duration resume_cost(const Platform& platform, std::size_t cpus);
/// Whether what a task pays beyond the allowance depends on the schedule.
inline bool has_costs(const Platform& platform) {
    return has_overheads(platform) || has_interrupts(platform);
}
/// Models each member again, with the most that it can pay.
void count_overheads(std::span<Member> members, const Platform& platform, std::size_t cpus,
                     const InterruptLoad& interrupts);

/// `members` are a domain's tasks that are ordered by deadline. `excess` is the share of their
/// shortest deadline that can be lost to tasks that run ahead of their turn.
bool reclaims_safely(std::span<const Member* const> members, const Platform& platform,
                     std::size_t cpus, Bandwidth fair_server, Bandwidth excess);

/// Fills in the results of the tasks with `after`. `members` are all tasks, in file order.
void bound_latencies(const Plan& plan, std::span<const Member* const> members,
                     std::span<const DomainResult> domains);

/// Fills in the results of the members that are ordered by deadline.
DomainResult analyze_deadline_tasks(std::span<const Member> members, const Platform& platform,
                                    std::size_t cpus, bool steps);

/// Fills in the results of the fifo and rr members.
void analyze_fixed_priorities(std::span<const Member> members, const Platform& platform,
                              std::size_t cpus, const InterruptLoad& interrupts,
                              DomainResult& domain, bool steps);

}  // namespace cbsim::analysis
