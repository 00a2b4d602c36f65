#pragma once

#include <functional>
#include <string_view>

namespace cbsim {

/// Told what long work is doing now, and what share of that step is done. How many steps will
/// follow depends on what each finds, so there is no share of the whole.
using StepProgress = std::function<void(std::string_view step, double done)>;

inline void ignore_progress(std::string_view /*step*/, double /*done*/) {}

}  // namespace cbsim
