#pragma once

// The histograms that `cyclictest -h` or `-H`, and rtla's `timerlat hist` and `osnoise hist`,
// print.

#include "cbsim/sim/formats/scenario/measured_times.hpp"

namespace cbsim {

bool is_tool_histogram(std::string_view text);

/// The longest time that the tool saw is always in the result, also if it is past the last bucket.
CountsByTime read_tool_histogram(const Text& text, const TimesLayout& layout,
                                 std::vector<std::string>& warnings);

}  // namespace cbsim
