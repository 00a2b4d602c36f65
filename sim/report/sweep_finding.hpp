#pragma once

#include "cbsim/sim/study/experiment/sweep/digest.hpp"

#include <map>
#include <string>
#include <vector>

namespace cbsim {

/// Where each of an axis's values lies on a chart.
struct Scale {
    std::size_t axis = 0;
    std::string unit;
    /// Empty if the values are numbers.
    std::vector<std::string> names;
    std::map<std::string, double> places;
};

/// The point's values on every other axis.
std::string series_label(const sweep::Digest& digest, const sweep::Point& point, std::size_t along);

/// One sentence on where deadlines are met, along that axis if there is one.
std::string sweep_finding(const sweep::Digest& digest, const std::optional<Scale>& along);

}  // namespace cbsim
