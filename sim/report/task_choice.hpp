#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/observe/summary.hpp"

#include <string>
#include <vector>

namespace cbsim {

/// How many tasks a table or a picture shows, unless asked for all.
inline constexpr std::size_t kTasksShown = 30;

/// Which tasks to show. `matching` and `worst` give their positions, in file order.
struct TaskChoice {
    std::size_t most = kTasksShown;
    /// Names between commas. One that is no task's whole name stands for all that contain it, in
    /// any letter case. Empty for all tasks.
    std::string search{};

    [[nodiscard]] std::vector<std::size_t> matching(const Setup& setup) const;
    /// Up to `most` of the matching tasks: those with the most misses, and then the slowest.
    [[nodiscard]] std::vector<std::size_t> worst(const Setup& setup,
                                                 const std::vector<TaskSummary>& tasks) const;
    /// A sentence on what is left out, or nothing.
    [[nodiscard]] std::string note(const Setup& setup) const;
};

/// By falling number of misses; the others keep their order.
std::vector<std::size_t> misses_first(std::vector<std::size_t> order,
                                      const std::vector<TaskSummary>& tasks);

/// Adds one run's misses to those of other runs of the same tasks, and keeps the longest response.
void add_run(std::vector<TaskSummary>& together, const Summary& run);

}  // namespace cbsim
