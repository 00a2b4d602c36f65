#include "cbsim/sim/report/task_choice.hpp"

#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

std::vector<std::size_t> TaskChoice::matching(const Setup& setup) const {
    const std::vector<std::string_view> terms = split(search, ",");
    std::vector<bool> is_chosen(setup.tasks.size(), terms.empty());
    for (const std::string_view term : terms) {
        const bool is_name = std::ranges::count(setup.tasks, term, &PlacedTask::name) > 0;
        for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
            const std::string& name = setup.tasks[task].name;
            if (is_name ? name == term
                        : lower_case(name).find(lower_case(term)) != std::string::npos) {
                is_chosen[task] = true;
            }
        }
    }
    std::vector<std::size_t> chosen;
    for (std::size_t task = 0; task < is_chosen.size(); ++task) {
        if (is_chosen[task]) {
            chosen.push_back(task);
        }
    }
    return chosen;
}

std::vector<std::size_t> TaskChoice::worst(const Setup& setup,
                                           const std::vector<TaskSummary>& tasks) const {
    std::vector<std::size_t> order = matching(setup);
    std::ranges::stable_sort(order, std::greater{}, [&](std::size_t task) {
        return std::pair{tasks[task].misses, figure_of(tasks[task].response, &Responses::max)};
    });
    order.resize(std::min(order.size(), most));
    std::ranges::sort(order);
    return order;
}

std::string TaskChoice::note(const Setup& setup) const {
    const std::size_t matches = matching(setup).size();
    if (matches > most) {
        return fmt::format("These are the {} worst of {} tasks; {}.", most, matches,
                           most == kTasksShown ? "--tasks chooses others, and --all shows every one"
                                               : "--tasks chooses others");
    }
    return matches < setup.tasks.size()
               ? fmt::format("--tasks picks {} of the {} tasks.", matches, setup.tasks.size())
               : "";
}

std::vector<std::size_t> misses_first(std::vector<std::size_t> order,
                                      const std::vector<TaskSummary>& tasks) {
    std::ranges::stable_sort(order, std::greater{},
                             [&](std::size_t task) { return tasks[task].misses; });
    return order;
}

void add_run(std::vector<TaskSummary>& together, const Summary& run) {
    together.resize(std::max(together.size(), run.tasks.size()));
    for (std::size_t task = 0; task < run.tasks.size(); ++task) {
        together[task].misses += run.tasks[task].misses;
        if (const auto longest = figure_of(run.tasks[task].response, &Responses::max);
            longest > figure_of(together[task].response, &Responses::max)) {
            together[task].response = Responses{.max = *longest};
        }
    }
}

}  // namespace cbsim
