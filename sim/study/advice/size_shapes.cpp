// Sizing by analysis: each task's least reservation, for periods from the cheapest to the finest.

#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/sim/study/advice/size_steps.hpp"

#include <algorithm>
#include <array>

namespace cbsim {
namespace {

/// Which periods the tasks that analysis sizes may have. Later ones cost more, and are easier to
/// serve.
enum class Shape : std::uint8_t { Cheapest, Implicit, Finer, Finest };

std::vector<Duration> periods_in(Shape shape, const SizeStudy& study, const SizedTask& sized) {
    std::vector<Duration> periods = periods_for(study, sized);
    const Duration deadline =
        *shortest_deadline(*study.updated.tasks[index_of(sized.task)].workload);
    const Duration longest = shape == Shape::Cheapest
                                 ? kLongestDuration
                                 : deadline / std::array{1, 1, 2, 10}[index_of(shape)];
    while (periods.size() > 1 && periods.front() > longest) {
        periods.erase(periods.begin());
    }
    return periods;
}

/// Returns whether every one has a size.
bool size_each_by_analysis(SizeStudy& study, Shape shape) {
    const SizedTask* last = nullptr;
    bool has_all = true;
    for (SizedTask& sized : study.tasks) {
        if (sized.is_searched || sized.obstacle) {
            continue;
        }
        study.request.progress("analysing each task",
                               static_cast<double>(&sized - study.tasks.data()) /
                                   static_cast<double>(study.tasks.size()));
        const auto& workload = study.updated.tasks[index_of(sized.task)].workload;
        const bool is_copy =
            last != nullptr && study.updated.tasks[index_of(last->task)].workload == workload &&
            last->target.misses == sized.target.misses && last->overhead == sized.overhead;
        analysis::SizingGoal goal = sizing_goal(study, sized);
        goal.periods = periods_in(shape, study, sized);
        sized.sizing = is_copy ? last->sizing : analysis::size_reservation(*workload, goal);
        last = &sized;
        has_all = has_all && sized.sizing.best;
        if (sized.sizing.best) {
            give_reservation(study, sized, sized.sizing.best->reservation);
        }
    }
    return has_all;
}

// A job that lacks its overheads spills into its next period, and then seems to preempt far more
// often than it will. So the first count is for runtimes with room to spare.
Plan with_room_to_spare(Plan plan, const SizeStudy& study) {
    for (const SizedTask& sized : study.tasks) {
        auto& reservation = plan.setup.tasks[index_of(sized.task)].scheduling.reservation;
        if (!sized.obstacle && !sized.is_searched && sized.target.misses == 0) {
            reservation->runtime = reservation->deadline;
        }
    }
    return plan;
}

// Each task's overheads depend on the others' periods, so this goes round until they cover
// themselves.
bool size_by_analysis(SizeStudy& study, Shape shape) {
    constexpr int kMostRounds = 6;
    if (!size_each_by_analysis(study, shape)) {
        return false;
    }
    for (int round = 0; round < kMostRounds && analysis::has_costs(study.updated.platform);
         ++round) {
        auto plan = plan_admitted(study);
        plan = plan && round == 0 ? with_room_to_spare(*plan, study) : plan;
        SizeStudy next = study;
        bool rises = false;
        for (const auto found = plan ? analysis::analyze(*plan, {.stochastic = false}).tasks
                                     : std::vector<analysis::TaskResult>{};
             SizedTask & sized : next.tasks) {
            if (plan && !sized.is_searched &&
                found[index_of(sized.task)].overhead > sized.overhead) {
                sized.overhead = *found[index_of(sized.task)].overhead;
                rises = true;
            }
        }
        if (!rises && round == 0) {
            continue;
        }
        if (!rises || !size_each_by_analysis(next, shape) || !plan_admitted(next)) {
            break;
        }
        study = std::move(next);
    }
    return true;
}

bool is_served(SizeStudy& study) {
    study.request.progress("testing the whole set", 0);
    const auto plan = plan_admitted(study);
    return plan && std::ranges::all_of(analysis::analyze(*plan, {.stochastic = false}).domains,
                                       [](const analysis::DomainResult& domain) {
                                           return domain.served == analysis::Answer::Yes;
                                       });
}

}  // namespace

analysis::SizingGoal sizing_goal(const SizeStudy& study, const SizedTask& sized) {
    return {
        sized.target.misses, {}, study.request.resolution, study.updated.platform, sized.overhead};
}

void give_reservation(SizeStudy& study, SizedTask& sized, Reservation reservation) {
    Task& task = study.updated.tasks[index_of(sized.task)];
    reservation.runtime =
        std::min(std::max(reservation.runtime, linux_cbs::kResolution), reservation.deadline);
    reservation.reclaim = task.scheduling.reservation && task.scheduling.reservation->reclaim;
    task.scheduling = {.reservation = analysis::without_remainder(reservation, *task.workload,
                                                                  sizing_goal(study, sized))};
}

std::vector<SizeStudy> shapes_of(const SizeStudy& start) {
    std::vector<SizeStudy> shapes;
    for (const Shape shape : {Shape::Cheapest, Shape::Implicit, Shape::Finer, Shape::Finest}) {
        SizeStudy study = start;
        const auto is_same = [&](const SizeStudy& other) {
            return std::ranges::equal(other.updated.tasks, study.updated.tasks, {},
                                      &Task::scheduling, &Task::scheduling);
        };
        if ((size_by_analysis(study, shape) || shapes.empty()) &&
            std::ranges::none_of(shapes, is_same)) {
            const bool comes_first = is_served(study);
            shapes.insert(comes_first ? shapes.begin() : shapes.end(), std::move(study));
            if (comes_first) {
                break;
            }
        }
    }
    return shapes;
}

}  // namespace cbsim
