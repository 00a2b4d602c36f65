#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"

namespace cbsim {

Document analysis_document(const Plan& plan, const analysis::Analysis& result,
                           std::size_t most_tasks);
Json analysis_json(const Plan& plan, const analysis::Analysis& result);

// For a scenario that the platform does not take at all.
Document refusal_document(const Scenario& scenario, const std::string& refusal);
Json refusal_json(const Scenario& scenario, const std::string& refusal);

}  // namespace cbsim
