#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/analysis/findings.hpp"

namespace cbsim {

Json analysis_json(const Plan& plan, const Findings& findings);
/// For a scenario that the platform does not take at all.
Json refusal_json(const Scenario& scenario, const std::string& refusal);

}  // namespace cbsim
