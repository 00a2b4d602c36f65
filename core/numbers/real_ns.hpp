#pragma once

#include "cbsim/core/model/time.hpp"

namespace cbsim {

/// For draws and probabilities. It never decides a schedule.
constexpr double real_ns(Duration duration) { return static_cast<double>(duration.ns()); }

}  // namespace cbsim
