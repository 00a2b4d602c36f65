#include "cbsim/core/rules/priorities.hpp"

#include "cbsim/core/model/limits.hpp"

#include <algorithm>
#include <vector>

namespace cbsim {
namespace {

Duration urgency(const Workload& workload, PriorityOrder order) {
    const auto gap = release_gap(workload);
    const Duration period = gap ? gap->shortest : kLongestDuration;
    return order == PriorityOrder::RateMonotonic ? period
                                                 : shortest_deadline(workload).value_or(period);
}

}  // namespace

void assign_priorities(std::span<Task> tasks, PriorityOrder order) {
    std::vector<std::pair<Duration, Task*>> ranked;
    for (Task& task : tasks) {
        if (order != PriorityOrder::Given && has_priority(task.scheduling.policy)) {
            ranked.emplace_back(urgency(*task.workload, order), &task);
        }
    }
    std::ranges::sort(ranked);
    int priority = std::max(kTopPriority, static_cast<int>(ranked.size()));
    for (const auto& [key, task] : ranked) {
        task->scheduling.priority = priority--;
    }
}

}  // namespace cbsim
