#pragma once

#include "cbsim/core/model/task.hpp"

#include <string>

namespace cbsim {

/// The chrt command that gives a program this scheduling, less the program.
std::string chrt_line(const Scheduling& scheduling);
/// The same for a running thread, less its id. `more_flags` ends with a space.
std::string chrt_line_for_thread(const Scheduling& scheduling, std::string_view more_flags = {});

}  // namespace cbsim
