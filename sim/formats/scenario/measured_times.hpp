#pragma once

#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <variant>
#include <vector>

namespace cbsim {

inline constexpr std::size_t kMaxMeasuredTimes = 20'000'000;

/// The only column, one by its position from 0, or one by its name in the header.
using Column = std::variant<std::monostate, std::size_t, std::string>;

/// One column of a table of times. A bare number counts in `unit`.
std::vector<Duration> read_measured_times(const Text& text, const Column& column,
                                          std::optional<Duration> unit);

}  // namespace cbsim
