#pragma once

#include "cbsim/sim/report/analysis/findings.hpp"
#include "cbsim/sim/report/document.hpp"

namespace cbsim {

Document analysis_document(const Plan& plan, const Findings& findings, std::size_t most_tasks);
/// For a scenario that the platform does not take at all.
Document refusal_document(const Scenario& scenario, const std::string& refusal);

}  // namespace cbsim
