#pragma once

// A task's "thread": how to find it in a running program, and the policy that the program gave it.

#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/formats/text/field.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

RealThread read_real_thread(const Field& field);
Json real_thread_json(const RealThread& thread);

}  // namespace cbsim
