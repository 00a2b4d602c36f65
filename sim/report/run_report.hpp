#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/task_choice.hpp"

namespace cbsim {

/// A line for each domain, or with many domains only for the fullest.
std::string admission_lines(const Plan& plan);
/// A line for each of the first `most` domains that fail admission, and then a count of the rest.
std::vector<std::string> refusal_lines(const Plan& plan, std::size_t most);

/// For a page, with charts.
Document run_document(const Plan& plan, const Summary& summary);
/// For a terminal.
Document run_report(const Plan& plan, const Summary& summary, const TaskChoice& choice);

std::string describe(const Deadlock& deadlock, const Setup& setup);

}  // namespace cbsim
