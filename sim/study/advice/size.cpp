#include "cbsim/sim/study/advice/size.hpp"

#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/text/lookup.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <algorithm>

namespace cbsim {
namespace {

std::vector<TaskId> select_tasks(const Scenario& scenario, const std::vector<std::string>& names) {
    std::vector<TaskId> selected;
    selected.reserve(names.size());
    for (const std::string& name : names) {
        selected.push_back(find_task(scenario, name));
    }
    for (std::size_t task = 0; task < scenario.tasks.size() && names.empty(); ++task) {
        if (scenario.tasks[task].scheduling.policy == Policy::Deadline) {
            selected.push_back(id_at<TaskId>(task));
        }
    }
    if (selected.empty()) {
        throw InputError{"no task has policy deadline; name one to size with --task"};
    }
    return selected;
}

// A hundred misses at the target, if that takes no more than a few seconds.
Duration confirming_duration(const SizeStudy& study) {
    constexpr double kMostJobs = 2e7;
    const double jobs =
        std::max(1e4, study.goal.miss_probability > 0 ? 100 / study.goal.miss_probability : 0);
    const auto mean_gap = [](const Task& task) {
        const Workload workload = analysis::as_sporadic(*task.workload);
        return workload.period ? analysis::mean_of(*workload.period) : 0;
    };
    double wanted = 0;
    for (const SizedTask& sized : study.tasks) {
        wanted = std::max(wanted, jobs * mean_gap(study.updated.tasks[index_of(sized.task)]));
    }
    double events_per_ns = 1 / static_cast<double>(study.updated.platform.other_slice.ns());
    for (const Task& task : study.updated.tasks) {
        const auto& reservation = task.scheduling.reservation;
        events_per_ns += (mean_gap(task) > 0 ? 1 / mean_gap(task) : 0) +
                         (reservation ? 1 / static_cast<double>(reservation->period.ns()) : 0);
    }
    return std::max(
        study.updated.duration,
        Duration{static_cast<std::int64_t>(std::min({wanted, kMostJobs / events_per_ns, 1e18}))});
}

}  // namespace

SizeStudy size_tasks(Scenario scenario, const std::vector<std::string>& names,
                     const analysis::SizingGoal& goal, Bandwidth headroom) {
    SizeStudy study{.goal = goal, .headroom = headroom, .updated = std::move(scenario)};
    for (const TaskId id : select_tasks(study.updated, names)) {
        Task& task = study.updated.tasks[index_of(id)];
        const bool is_copy =
            !study.tasks.empty() &&
            study.updated.tasks[index_of(study.tasks.back().task)].workload == task.workload;
        const auto size = [&] { return analysis::size_reservation(*task.workload, goal); };
        study.tasks.push_back(
            {id, is_copy ? study.tasks.back().sizing
                         : located("task " + in_quotes(task.name) + " cannot be sized", size)});
        if (const auto& best = study.tasks.back().sizing.best) {
            Reservation reservation = best->reservation;
            const Duration extra{
                static_cast<std::int64_t>(headroom.scaled(reservation.runtime.ns()))};
            reservation.runtime =
                std::min(std::max(reservation.runtime + extra, 1024_ns), reservation.deadline);
            task.scheduling = {.reservation = reservation};
        }
    }
    Scenario longer = study.updated;
    longer.duration = confirming_duration(study);
    longer.platform.admission = AdmissionAction::Reject;
    try {
        study.plan = make_plan(longer);
    } catch (const Refusal& refusal) {
        study.refusal = refusal.what();
        return study;
    }
    study.served = true;
    for (const analysis::DomainResult& domain :
         analysis::analyze(*study.plan, {.stochastic = false}).domains) {
        study.served = analysis::both(study.served, domain.served);
    }
    study.confirmation = simulate(*study.plan);
    return study;
}

}  // namespace cbsim
