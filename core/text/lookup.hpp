#pragma once

#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// Throws an InputError that offers the nearest name.
TaskId find_task(const Scenario& scenario, std::string_view name);

}  // namespace cbsim
