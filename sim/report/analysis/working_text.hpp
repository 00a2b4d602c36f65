#pragma once

#include "cbsim/core/analysis/working.hpp"
#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// The tests, written out line by line as a student would hand them in.
std::vector<std::string> working_lines(const analysis::Working& steps, const Scenario& scenario);

}  // namespace cbsim
