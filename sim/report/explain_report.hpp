#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/study/advice/explain.hpp"

namespace cbsim {

std::string explain_report(const Explanation& explanation);
Json explanation_json(const Explanation& explanation);

}  // namespace cbsim
