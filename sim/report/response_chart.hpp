#pragma once

#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"

namespace cbsim {

struct ResponseCurve {
    std::string label;
    TaskSummary jobs;
    std::optional<Duration> deadline{};
    /// As in a Chart::Series.
    std::optional<std::size_t> colour{};
};

/// The share of jobs that take each response time or longer. Both axes are logarithmic, so that
/// the tail shows, and fast tasks beside slow ones.
Chart response_chart(std::string title, const std::vector<ResponseCurve>& curves);

}  // namespace cbsim
