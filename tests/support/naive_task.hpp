#pragma once

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/core/jobs/machine_delays.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "support/naive_server.hpp"

#include <algorithm>
#include <deque>

namespace cbsim::test {

/// The less, the more urgent: kByDeadline and a deadline, or minus the priority and a place.
using Urgency = std::pair<int, Time>;
inline constexpr int kByDeadline = -1000;
inline constexpr Urgency kNoUrgency{1, 0};

constexpr bool is_deadline(const Urgency& urgency) { return urgency.first == kByDeadline; }
/// Its deadline or its priority alone.
constexpr Urgency level_of(const Urgency& urgency) {
    return is_deadline(urgency) ? urgency : Urgency{urgency.first, 0};
}

/// One task of the naive simulator: all its jobs, drawn beforehand, and how far it has come.
struct NaiveTask {
    static constexpr Time kForever = INT64_MAX / 2;

    struct Action {
        StepKind kind;
        Time length = 0;
        ResourceId resource{};
        std::optional<ResourceId> lock{};
    };
    struct Work {
        Job job;
        std::deque<Action> steps;
    };
    /// How it stays awake while it waits for a lock.
    enum class Wait : std::uint8_t { No, Spinning, Lending, GivenUp };

    NaiveTask(const Plan& plan, std::size_t index)
        : placed{&plan.setup.tasks[index]},
          workload{plan.scenario.tasks[index].workload.get()},
          policy{placed->scheduling.policy},
          source{plan.scenario.tasks[index], plan.scenario.seed, Instant{plan.scenario.duration}},
          tokens(workload->after.size()),
          latencies{plan.setup.platform, plan.setup.seed, placed->name} {
        for (; workload->after.empty() && source.job().release != Instant::never();
             source.next_job()) {
            add_job(source.job());
        }
        if (has_server(policy)) {
            server.emplace(placed->scheduling, plan.setup.platform.rules);
        }
    }

    void add_job(const Job& job) {
        Work& work = jobs.emplace_back(Work{job, {}});
        for (source.open_steps(); source.has_step();) {
            const DrawnStep step = source.next_step();
            work.steps.push_back(
                {step.kind, step.length.ns(), step.source->resource, step.source->lock});
        }
    }

    const PlacedTask* placed;
    const Workload* workload;
    Policy policy;

    // Its jobs.
    JobSource source;
    std::deque<Work> jobs;
    /// By source: the finished jobs that no job of this task has yet been released for.
    std::vector<std::size_t> tokens;
    std::vector<Time> endings;
    bool in_job = false;
    bool is_abandoned = false;
    Time job_deadline = 0;
    /// Of its step. It is kForever while the task only keeps its CPU.
    Time left = 0;
    bool awake = false;
    bool just_woke = false;
    Time sleeps_until = 0;
    WakeUpLatencies latencies;
    /// The end of its wake-up latency, once that has been drawn.
    std::optional<Time> ready_at;

    // Within an instant.
    /// Its step or its right to the CPU has ended.
    bool is_interrupted = false;
    /// A release, or another task, has changed something for it.
    bool is_notified = false;
    bool needs_dispatch = false;
    bool needs_cpu = false;
    bool is_paused = false;

    // Its standing.
    std::optional<NaiveServer> server;
    Time place = 0;
    Time round = 0;
    Time slice_used = 0;
    /// The deadline that its fair server has lent it.
    std::optional<Time> boost;
    int cpu = -1;
    int last_cpu = -1;
    /// That of its fair server, or where GRUB counts it.
    int home = 0;
    /// The CPU whose RT throttling holds it.
    int parked_on = -1;
    Time rt_check_from = kForever;

    // GRUB
    Time fraction_owed = 0;
    /// What a nanosecond costs, as a fraction.
    std::pair<Time, Time> price{1, 1};
    bool is_inactive = true;
    Time inactive_from = kForever;

    // Its resources.
    bool interacts = false;
    std::vector<ResourceId> locks;
    std::optional<ResourceId> wanted;
    /// Its level and its arrival, while it is in the queue of what it wants.
    std::optional<std::pair<Urgency, Time>> queued;
    bool is_roused = false;
    bool closes_cycle = false;
    Wait wait = Wait::No;
    /// It gave up waiting awake and lost its CPU, and gets none until it has acted on that.
    bool is_withdrawing = false;

    // What it inherits.
    bool is_stale = false;
    std::optional<Urgency> loan;
    const Reservation* borrowed = nullptr;
    /// For a task without a server.
    Time borrowed_q = 0;
    Time borrowed_d = 0;
    int ceiling = 0;
    Urgency lent = kNoUrgency;
    /// Under bwi: the waiter on whose CPU it works, and that CPU.
    std::optional<std::pair<const NaiveTask*, int>> host;
    bool has_just_worked_there = false;

    [[nodiscard]] bool is_throttled() const {
        return parked_on >= 0 || (server && server->throttled) || is_withdrawing;
    }
    [[nodiscard]] bool could_run() const { return awake && !is_throttled(); }
    /// An `other` task is its fair server's, except while it inherits.
    [[nodiscard]] bool is_fair() const { return policy == Policy::Other && !loan; }
    [[nodiscard]] bool has_cpu() const { return cpu >= 0 || host; }
    [[nodiscard]] bool may_use(int id) const {
        return placed->cpus.empty() || std::ranges::count(placed->cpus, static_cast<CpuId>(id)) > 0;
    }
    [[nodiscard]] bool reclaims() const {
        return server && placed->scheduling.reservation->reclaim;
    }
    [[nodiscard]] bool has_job_at(Time t) const {
        return !jobs.empty() && jobs.front().job.release.ns() <= t;
    }
    [[nodiscard]] bool wakes_at(Time t) const {
        if (ready_at && !is_abandoned) {
            return *ready_at <= t;
        }
        return !awake && (in_job ? sleeps_until <= t : has_job_at(t));
    }

    /// Without what it inherits, or a fair server lends.
    [[nodiscard]] Urgency own_level() const {
        return is_ordered_by_deadline(policy)
                   ? Urgency{kByDeadline, server ? server->d : job_deadline}
                   : Urgency{-placed->scheduling.priority, 0};
    }
    [[nodiscard]] Urgency level() const { return std::min(own_level(), level_of(lent)); }
    [[nodiscard]] Urgency urgency() const {
        Urgency own = boost ? Urgency{kByDeadline, *boost} : own_level();
        own.second = is_deadline(own) ? own.second : (policy == Policy::Other ? round : place);
        return std::min(own, lent);
    }
};

}  // namespace cbsim::test
