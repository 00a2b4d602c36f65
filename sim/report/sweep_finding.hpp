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

/// A point is good if at least this share of its runs miss no deadline, or are guaranteed.
inline constexpr double kGoodShare = 0.95;

/// Where deadlines are met. Each form is one sentence.
struct SweepFinding {
    /// It names the points, so it can be of any length.
    std::string full;
    /// It only counts them, and always fits a headline.
    std::string brief = full;
};

/// The points are told along that axis, if there is one.
SweepFinding sweep_finding(const sweep::Digest& digest, const std::optional<Scale>& along);

}  // namespace cbsim
