#pragma once

#include "support/naive_task.hpp"

namespace cbsim::test {

/// All that the naive simulator knows at one nanosecond.
struct NaiveMachine {
    explicit NaiveMachine(const Plan& plan)
        : setup{plan.setup},
          platform{plan.setup.platform},
          rounds(setup.domains.size()),
          occupants(platform.cpus),
          rt_counts(platform.cpus),
          fair_servers(platform.cpus, {.runtime = platform.fair_server_runtime.ns(),
                                       .period = platform.fair_server_period.ns()}) {
        for (std::size_t cpu = 0; cpu < platform.cpus; ++cpu) {
            interrupts.push_back(InterruptSource::all_on(id_at<CpuId>(cpu), platform, setup.seed));
        }
        interrupt_work.resize(platform.cpus);
        tasks.reserve(setup.tasks.size());
        for (std::size_t index = 0; index < setup.tasks.size(); ++index) {
            NaiveTask task{plan, index};
            const CpuList& cpus = cpus_of(task);
            const auto peers =
                static_cast<std::size_t>(std::ranges::count_if(tasks, [&](const NaiveTask& other) {
                    return (is_as_linux() || other.policy == task.policy) &&
                           other.placed->domain == task.placed->domain;
                }));
            task.home = static_cast<int>(cpus[peers % cpus.size()]);
            if (const CpuList& mask = task.placed->cpus; !task.may_use(task.home)) {
                task.home = static_cast<int>(mask[peers % mask.size()]);
            }
            task.interacts = interacts(*task.workload);
            tasks.push_back(std::move(task));
        }
        for (const NaiveTask& task : tasks) {
            for (const TaskId source : task.workload->after) {
                tasks[index_of(source)].interacts = true;
            }
        }
    }

    const Setup& setup;
    const Platform& platform;
    Time t = 0;
    std::vector<NaiveTask> tasks;
    /// The last place in a queue that was handed out.
    Time places = 0;
    /// By domain, the last round that an `other` task has finished.
    std::vector<Time> rounds;
    // By CPU.
    std::vector<NaiveTask*> occupants;
    std::vector<Time> rt_counts;
    std::vector<NaiveFairServer> fair_servers;
    std::vector<std::vector<InterruptSource>> interrupts;
    std::vector<Time> interrupt_work;

    [[nodiscard]] bool runs_interrupt(int cpu) const {
        return interrupt_work[static_cast<std::size_t>(cpu)] > 0;
    }

    [[nodiscard]] bool is_as_linux() const { return platform.dispatch == Dispatch::Linux; }
    [[nodiscard]] const CpuList& cpus_of(const NaiveTask& task) const {
        return setup.domains[index_of(task.placed->domain)];
    }
    [[nodiscard]] bool is_multiple_of(Duration tick) const {
        return tick == 0_ns || t % tick.ns() == 0;
    }
    [[nodiscard]] bool is_tick() const { return is_multiple_of(platform.tick); }

    NaiveTask*& occupant(int cpu) { return occupants[static_cast<std::size_t>(cpu)]; }
    NaiveFairServer& fair_server_of(const NaiveTask& task) {
        return fair_servers[static_cast<std::size_t>(task.home)];
    }

    [[nodiscard]] bool is_rt_throttled(const NaiveTask& task, int cpu) const {
        return has_priority(task.policy) && !task.loan && throttles_rt(platform) &&
               rt_counts[static_cast<std::size_t>(cpu)] >= platform.rt_runtime->ns();
    }
    [[nodiscard]] bool is_late(const NaiveTask& task) const {
        return platform.late_jobs == LateJobs::Drop && task.in_job && task.job_deadline <= t;
    }
};

}  // namespace cbsim::test
