#pragma once

#include "cbsim/core/model/task.hpp"

#include <string>

namespace cbsim {

/// The chrt command that gives a program this scheduling, less the program.
std::string chrt_line(const Scheduling& scheduling);

}  // namespace cbsim
