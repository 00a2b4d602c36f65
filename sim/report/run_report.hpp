#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"

namespace cbsim {

/// How many tasks a table shows, unless asked for all.
inline constexpr std::size_t kTasksShown = 30;

/// The positions of up to `most` tasks, in file order: those with the most misses, then the
/// slowest.
std::vector<std::size_t> worst_tasks(const std::vector<TaskSummary>& tasks, std::size_t most);

/// One sentence on whether deadlines were met.
std::string run_verdict(const Setup& setup, const Summary& summary);
std::string admission_lines(const Plan& plan);

/// For a page.
Document run_document(const Plan& plan, const Summary& summary);
/// For a terminal, without the verdict.
std::string run_report(const Plan& plan, const Summary& summary, std::size_t most_tasks);

std::string describe(const Deadlock& deadlock, const Setup& setup);

}  // namespace cbsim
