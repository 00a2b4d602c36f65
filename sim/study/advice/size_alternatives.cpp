// What the same tasks would do without reservations, on a machine that is busy with other work.

#include "cbsim/core/model/limits.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/study/advice/refute.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <set>

namespace cbsim {
namespace {

/// In the order of the sized tasks. Empty if the platform does not take `scenario`.
std::vector<Seen> seen_beside_busy_loops(const SizeStudy& study, Scenario scenario) {
    const auto busy_loop = std::make_shared<const Workload>(
        Workload{.period = kLongestDuration, .body = {{StepKind::Run, kLongestDuration}}});
    for (std::size_t cpu = 0; cpu < scenario.platform.cpus; ++cpu) {
        scenario.tasks.push_back({"(busy loop " + std::to_string(cpu) + ")",
                                  busy_loop,
                                  {.policy = Policy::Other},
                                  std::nullopt});
    }
    scenario.duration = kLongestDuration / 1000;
    std::vector<Seen> seen;
    try {
        const Summary summary = simulate(spending_allowance(make_plan(std::move(scenario))),
                                         {.keep_going = work_limit(study.request.jobs * 20)});
        for (const SizedTask& sized : study.tasks) {
            seen.emplace_back().add(summary.tasks[index_of(sized.task)]);
        }
    } catch (const Error&) {
        seen.clear();
    }
    return seen;
}

bool meets_targets(const SizeStudy& study, const std::vector<Seen>& seen) {
    return std::ranges::equal(study.tasks, seen, [](const SizedTask& sized, const Seen& one) {
        return one.released > 0 && one.is_within(sized.target);
    });
}

}  // namespace

void try_present_policies(SizeStudy& study, const Scenario& given) {
    Scenario present = study.updated;
    for (SizedTask& sized : study.tasks) {
        const Task& task = given.tasks[index_of(sized.task)];
        if (task.thread && task.thread->present) {
            sized.present = task.thread->present;
        } else if (!task.scheduling.reservation) {
            sized.present = task.scheduling;
        } else {
            continue;
        }
        present.tasks[index_of(sized.task)].scheduling = *sized.present;
    }
    if (std::ranges::any_of(study.tasks,
                            [](const SizedTask& one) { return one.present.has_value(); })) {
        study.seen_at_present = seen_beside_busy_loops(study, std::move(present));
        study.present_policies_serve = meets_targets(study, study.seen_at_present);
    }
}

// The shorter deadline gets the higher priority. They start above the kernel's interrupt threads,
// which have 50.
void try_fifo(SizeStudy& study) {
    constexpr int kLowestPriority = 51;
    Scenario fifo = study.updated;
    const auto deadline_of = [&](const SizedTask& sized) {
        return shortest_deadline(*fifo.tasks[index_of(sized.task)].workload);
    };
    std::set<std::optional<Duration>> deadlines;
    for (const SizedTask& sized : study.tasks) {
        deadlines.insert(deadline_of(sized));
        if (sized.obstacle || !fifo.tasks[index_of(sized.task)].workload->period) {
            return;
        }
    }
    std::vector<int> priorities;
    for (const SizedTask& sized : study.tasks) {
        const auto later =
            std::distance(deadlines.upper_bound(deadline_of(sized)), deadlines.end());
        priorities.push_back(std::min(kLowestPriority + static_cast<int>(later), kTopPriority));
        fifo.tasks[index_of(sized.task)].scheduling = {Policy::Fifo, {}, priorities.back()};
    }
    if (meets_targets(study, seen_beside_busy_loops(study, std::move(fifo)))) {
        study.fifo_priorities = priorities;
    }
}

}  // namespace cbsim
