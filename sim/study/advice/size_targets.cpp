// Which tasks are sized, for what, and by which means.

#include "cbsim/core/analysis/machine_delays.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/lookup.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <set>

namespace cbsim {
namespace {

std::set<TaskId> select_tasks(const Scenario& scenario, const SizeRequest& request) {
    std::set<TaskId> selected;
    for (const std::string& name : request.names) {
        selected.insert(find_task(scenario, name));
    }
    for (std::size_t task = 0; task < scenario.tasks.size() && request.names.empty(); ++task) {
        if (is_hard_cbs(scenario.tasks[task].scheduling.policy)) {
            selected.insert(id_at<TaskId>(task));
        }
    }
    for (const auto& [name, share] : request.misses_of) {
        selected.insert(find_task(scenario, name));
    }
    for (const auto& [name, latency] : request.latency_of) {
        if (scenario.tasks[index_of(*selected.insert(find_task(scenario, name)).first)]
                .workload->after.empty()) {
            throw InputError{
                "--latency: task " + in_quotes(name) +
                R"( is not part of a chain, as it has no "after"; give it a "deadline" instead)"};
        }
    }
    if (selected.empty()) {
        throw InputError{
            "no task has policy deadline, so there is nothing to size; choose tasks with --task "
            "NAME, or all real-time tasks with --set policy=cbs"};
    }
    return selected;
}

std::map<TaskId, Target> stated_targets(const Scenario& scenario, const SizeRequest& request,
                                        const std::set<TaskId>& selected) {
    std::map<TaskId, Target> targets;
    for (const TaskId task : selected) {
        targets[task].misses = request.misses.value_or(0);
    }
    for (const auto& [task, metric, min, max] : scenario.expectations) {
        if (max && selected.contains(task) && metric == Metric::MissRatio && !request.misses) {
            targets[task].misses = std::get<double>(*max);
        } else if (max && selected.contains(task) && metric == Metric::MaxLatency) {
            targets[task].latency = std::get<Duration>(*max);
        }
    }
    for (const auto& [name, share] : request.misses_of) {
        targets[find_task(scenario, name)].misses = share;
    }
    for (const auto& [name, latency] : request.latency_of) {
        targets[find_task(scenario, name)].latency = latency;
    }
    return targets;
}

std::optional<SizeObstacle> obstacle_of(const Task& task, const Target& target) {
    const Workload& workload = *task.workload;
    if (!task.scheduling.reservation && analysis::is_paced_by_yield(workload)) {
        return SizeObstacle::YieldsWithoutReservation;
    }
    if (!shortest_deadline(workload)) {
        return SizeObstacle::NoDeadline;
    }
    if (target.misses == 0 && !analysis::has_bounded_times(workload)) {
        return SizeObstacle::UnboundedTimes;
    }
    return std::nullopt;
}

// A deadline beyond the period says that the stages may overlap.
std::optional<Duration> cycle_of(const Scenario& scenario, TaskId end) {
    const auto period = fixed_period(*scenario.tasks[index_of(end)].workload);
    for (TaskId id = end;; id = scenario.tasks[index_of(id)].workload->after.front()) {
        const Workload& workload = *scenario.tasks[index_of(id)].workload;
        if (workload.deadline > period || workload.after.size() > 1) {
            return std::nullopt;
        }
        if (workload.after.empty()) {
            return id != end ? period : std::nullopt;
        }
    }
}

// Each stretch of work follows a wake-up, and may meet every interrupt.
Duration least_overhead(const Workload& workload, const Platform& platform, bool is_searched) {
    const analysis::InterruptLoad interrupts = analysis::interrupts_anywhere(platform);
    const std::int64_t stretches =
        is_searched ? 1 + std::ranges::count(workload.body, StepKind::Sleep, &Step::kind) : 1;
    const Duration costs = analysis::allowance_beyond_costs(platform, interrupts) +
                           platform.switch_cost + platform.wakeup_cost;
    return analysis::capped(
        Wide{costs.ns()} * stretches +
        interrupts.added_to(is_searched ? execution_time(workload).planned : 0_ns, stretches)
            .value_or(0_ns)
            .ns());
}

}  // namespace

std::vector<SizedTask> choose_targets(const Scenario& scenario, const SizeRequest& request,
                                      bool keeps_cycles) {
    const std::map<TaskId, Target> targets =
        stated_targets(scenario, request, select_tasks(scenario, request));
    std::set<TaskId> in_chains;
    for (const Task& task : scenario.tasks) {
        in_chains.insert(task.workload->after.begin(), task.workload->after.end());
    }
    std::vector<SizedTask> all;
    for (auto [id, target] : targets) {
        const Task& task = scenario.tasks[index_of(id)];
        if (keeps_cycles && !target.latency && target.misses == 0 && !in_chains.contains(id)) {
            target.latency = cycle_of(scenario, id);
            target.is_latency_assumed = target.latency.has_value();
        }
        // A miss probability for releases that may each be late is too coarse to size by.
        const bool is_delayed =
            target.misses > 0 && analysis::longest_latency(scenario.platform) != 0_ns;
        all.push_back(
            {.task = id,
             .target = target,
             .obstacle = obstacle_of(task, target),
             .is_searched = in_chains.contains(id) || is_delayed ||
                            !analysis::is_sized_by_analysis(*task.workload, target.misses)});
        all.back().overhead =
            least_overhead(*task.workload, scenario.platform, all.back().is_searched);
    }
    return all;
}

std::vector<Duration> periods_for(const SizeStudy& study, const SizedTask& sized) {
    const Task& task = study.updated.tasks[index_of(sized.task)];
    const Workload workload = analysis::as_sized(*task.workload, study.updated.platform);
    // What paces such a task may be its reservation, or nothing that the file states.
    const bool keeps_period =
        !workload.phases.empty() && task.scheduling.reservation &&
        (study.request.periods.empty() || analysis::is_paced_by_yield(workload));
    std::vector<Duration> periods =
        keeps_period ? std::vector{task.scheduling.reservation->period} : study.request.periods;
    std::ranges::sort(periods, std::greater{});
    return periods.empty() ? analysis::usual_periods(workload, study.updated.platform) : periods;
}

}  // namespace cbsim
