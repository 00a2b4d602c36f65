#include "cbsim/core/analysis/bounds/tardiness.hpp"

#include "cbsim/core/numbers/ratio.hpp"

#include <vector>

namespace cbsim::analysis {

std::optional<Duration> shared_tardiness(TaskSet tasks, std::size_t cpus) {
    const auto is_implicit = [](const Sporadic& task) {
        return task.wcet <= task.deadline && task.deadline == task.period;
    };
    if (tasks.empty() || !std::ranges::all_of(tasks, is_implicit) ||
        !utilization_fits(tasks, cpus)) {
        return std::nullopt;
    }
    std::vector<Duration> wcets;
    std::vector<Bandwidth> utilizations;
    for (const Sporadic& task : tasks) {
        wcets.push_back(task.wcet);
        utilizations.push_back(task.utilization());
    }
    std::ranges::sort(wcets, std::greater{});
    std::ranges::sort(utilizations, std::greater{});
    const auto largest = static_cast<std::size_t>(Ratio::sum(utilizations).ceil().value() - 1);
    if (largest == 0) {
        return 0_ns;
    }
    Ratio work{0_ns - wcets.back()};
    for (const Duration wcet : std::span{wcets}.first(largest)) {
        work = work + Ratio{wcet};
    }
    const auto bound = (work / (Ratio{static_cast<std::int64_t>(cpus)} -
                                Ratio::sum(std::span{utilizations}.first(largest - 1))))
                           .ceil();
    return bound && *bound <= kLongestDuration.ns() ? std::optional{Duration{*bound}}
                                                    : std::nullopt;
}

}  // namespace cbsim::analysis
