#pragma once

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "support/naive_server.hpp"

#include <algorithm>
#include <deque>

namespace cbsim::test {

/// One task of the naive simulator: all its jobs, drawn beforehand, and how far it has come.
struct NaiveTask {
    struct Work {
        Job job;
        std::deque<DrawnStep> steps;
    };

    NaiveTask(const Plan& plan, std::size_t index, Time& places, Time& domain_round)
        : placed{&plan.setup.tasks[index]},
          policy{placed->scheduling.policy},
          drops{plan.setup.platform.late_jobs == LateJobs::Drop},
          last_place{&places},
          last_round{&domain_round} {
        for (JobSource source{plan.scenario.tasks[index], plan.scenario.seed,
                              Instant{plan.scenario.duration}};
             source.job().release != Instant::never(); source.next_job()) {
            Work& work = jobs.emplace_back(Work{source.job(), {}});
            while (source.has_step()) {
                work.steps.push_back(source.next_step());
            }
        }
        if (has_server(policy)) {
            server.emplace(placed->scheduling, plan.setup.platform.rules);
        }
    }

    const PlacedTask* placed;
    Policy policy;
    bool drops;
    Time* last_place;
    Time* last_round;
    std::deque<Work> jobs;
    std::vector<Time> endings;

    std::optional<NaiveServer> server;
    bool awake = false;
    bool just_woke = false;
    Time sleeps_until = -1;
    Time left = 0;
    Time place = 0;
    Time round = 0;
    Time slice_used = 0;
    int cpu = -1;
    int last_cpu = -1;
    /// The CPU whose RT throttling holds it.
    int parked_on = -1;
    // GRUB
    Time fraction_owed = 0;
    /// What its last nanosecond cost, as a fraction.
    std::pair<Time, Time> price{1, 1};
    Time inactive_from = 0;
    int home = 0;

    [[nodiscard]] bool held() const { return parked_on >= 0 || (server && server->throttled); }
    [[nodiscard]] bool could_run() const { return awake && !held(); }
    [[nodiscard]] bool may_use(int id) const {
        return placed->cpus.empty() || std::ranges::count(placed->cpus, static_cast<CpuId>(id)) > 0;
    }
    [[nodiscard]] bool wakes_at(Time t) const {
        return !awake && !jobs.empty() &&
               std::max(jobs.front().job.release.ns(), sleeps_until) <= t;
    }
    [[nodiscard]] bool is_late(Time t) const {
        return drops && !jobs.empty() && jobs.front().job.deadline.ns() <= t;
    }

    [[nodiscard]] bool can_pay() const {
        return server->q * price.second - fraction_owed >= price.first;
    }

    void go_to_tail() {
        place = ++*last_place;
        *last_round = policy == Policy::Other ? std::max(*last_round, round++) : *last_round;
    }

    void pay_fraction() { server->q -= std::exchange(fraction_owed, 0) > 0 ? 1 : 0; }

    void account(Time t) {
        if (server) {
            pay_fraction();
            server->notice(t);
        }
    }

    void abandon() {
        jobs.front().steps.assign(1, {StepKind::Run, 1_ns});
        left = 0;
    }

    /// Returns whether it woke.
    bool wake_if_due(Time t) {
        if (!wakes_at(t)) {
            return false;
        }
        awake = just_woke = true;
        place = ++*last_place;
        round = std::max(round, *last_round);
        if (server) {
            server->wake(t);
        }
        return true;
    }

    void block(Time t, Time until) {
        awake = false;
        sleeps_until = until;
        account(t);
        inactive_from = server ? server->d - server->q * server->period / server->runtime : 0;
    }

    void proceed(Time t) {
        while (awake && left == 0) {
            std::deque<DrawnStep>& steps = jobs.front().steps;
            if (steps.empty() || (is_late(t) && steps.front().length > 0_ns)) {
                endings.push_back(steps.empty() ? t : -t);
                jobs.pop_front();
                if (jobs.empty() || jobs.front().job.release.ns() > t) {
                    block(t, -1);
                }
                continue;
            }
            const DrawnStep step = steps.front();
            steps.pop_front();
            if (step.kind == StepKind::Run) {
                left = step.length.ns();
            } else if (step.kind == StepKind::Sleep) {
                block(t, t + step.length.ns());
            } else if (yield(t); held() && !steps.empty()) {
                if (!is_late(t)) {
                    return;
                }
                abandon();
            }
        }
    }

    void yield(Time t) {
        go_to_tail();
        if (server) {
            pay_fraction();
            server->q = std::min<Time>(server->q, 0);
            server->notice(t);
        }
    }
};

}  // namespace cbsim::test
