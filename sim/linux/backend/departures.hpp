#pragma once

#include "cbsim/core/model/setup.hpp"

namespace cbsim::real {

/// Each way in which this kernel is not set up as the scenario says, where that can change the
/// schedule, with the remedy.
std::vector<std::string> find_departures(const Setup& setup);

}  // namespace cbsim::real
