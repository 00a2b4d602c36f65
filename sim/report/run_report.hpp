#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/task_choice.hpp"

namespace cbsim {

/// One sentence on whether deadlines were met.
std::string run_verdict(const Setup& setup, const Summary& summary);
std::string admission_lines(const Plan& plan);

/// For a page.
Document run_document(const Plan& plan, const Summary& summary);
/// For a terminal, without the verdict.
std::string run_report(const Plan& plan, const Summary& summary, const TaskChoice& choice);

std::string describe(const Deadlock& deadlock, const Setup& setup);

}  // namespace cbsim
