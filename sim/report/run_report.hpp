#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/table.hpp"

namespace cbsim {

/// How many tasks a table shows, unless asked for all.
inline constexpr std::size_t kTasksShown = 30;

/// The positions of up to `most` tasks, in file order: those with the most misses, then the
/// slowest.
std::vector<std::size_t> worst_tasks(const std::vector<TaskSummary>& tasks, std::size_t most);

std::string run_title(const Setup& setup, const Summary& summary);
/// One sentence on whether deadlines were met.
std::string run_verdict(const Setup& setup, const Summary& summary);
Table task_table(const Setup& setup, const Summary& summary, std::size_t most_tasks);
/// What the table alone would leave a reader to wonder about.
std::vector<std::string> run_notes(const Setup& setup, const Summary& summary,
                                   std::size_t most_tasks);
std::string admission_lines(const Plan& plan);

/// All of the above but the verdict, with each CPU's load, for a terminal.
std::string run_report(const Plan& plan, const Summary& summary, std::size_t most_tasks);

}  // namespace cbsim
