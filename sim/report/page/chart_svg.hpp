#pragma once

#include "cbsim/sim/report/document.hpp"

namespace cbsim {

/// For a page: a figure in its colours, with the values that it shows on hover.
std::string chart_html(const Chart& chart);

/// A picture that stands alone, two charts to a row.
std::string charts_svg(const std::vector<Chart>& charts, const std::string& title);

}  // namespace cbsim
