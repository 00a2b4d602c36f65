#pragma once

#include "cbsim/core/model/setup.hpp"

#include <string_view>

namespace cbsim {

/// A stretch of a run to draw.
struct Window {
    Instant from;
    Instant to;
};

/// "10ms..50ms", "50ms" (from the start) or "1s.." (as long as the default), cut to the run.
Window parse_window(std::string_view text, const Setup& setup);

/// The first few periods.
Window default_window(const Setup& setup);

}  // namespace cbsim
