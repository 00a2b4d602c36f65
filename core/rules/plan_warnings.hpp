#pragma once

// The sentences of Plan::warnings. They are in core because a program that links only cbsim::core
// is promised them. They are for people: code asks the plan, and never reads a warning.

#include "cbsim/core/rules/plan.hpp"

namespace cbsim {

/// All of a plan's warnings but those for failed admission, which some commands report themselves.
std::vector<std::string> warnings_before_admission(const Plan& plan);

}  // namespace cbsim
