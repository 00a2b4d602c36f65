#pragma once

#include "cbsim/sim/report/document.hpp"

namespace cbsim {

/// For a page, in its colours.
std::string chart_svg(const Chart& chart);

/// A picture that stands alone, two charts to a row.
std::string charts_svg(const std::vector<Chart>& charts, const std::string& title);

}  // namespace cbsim
