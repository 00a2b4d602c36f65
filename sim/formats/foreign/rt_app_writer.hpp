#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

/// Adds to `warnings` what rt-app cannot be told. Throws an InputError for a policy that Linux
/// lacks.
Json rt_app_json(const Plan& plan, std::vector<std::string>& warnings);

}  // namespace cbsim
