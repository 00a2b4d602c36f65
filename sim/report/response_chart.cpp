#include "cbsim/sim/report/response_chart.hpp"

#include "cbsim/core/numbers/real_ns.hpp"

#include <algorithm>

namespace cbsim {
namespace {

double in_ms(Duration time) { return real_ns(std::max(time, 1_ns)) / 1e6; }

// A bin that lowers the curve by under 3% is too small a step to see, and joins the next one.
std::vector<Chart::Point> steps_of(const TaskSummary& jobs) {
    constexpr double kLeastStep = 0.97;
    std::vector<Chart::Point> points{{0, 1}};
    std::uint64_t left = jobs.finished;
    for (const HistogramBin& bin : jobs.response->histogram) {
        const double before = points.back().y;
        const double after =
            static_cast<double>(left -= bin.jobs) / static_cast<double>(jobs.finished);
        if (after < before * kLeastStep) {
            points.insert(points.end(),
                          {{in_ms(bin.longest), before}, {in_ms(bin.longest), after}});
        }
    }
    points.front().x = in_ms(jobs.response->histogram.front().longest) * 0.9;
    return points;
}

}  // namespace

Chart response_chart(std::string title, const std::vector<ResponseCurve>& curves) {
    Chart chart{.title = std::move(title),
                .x_label = "response time (ms)",
                .y_label = "share of jobs that take longer",
                .logarithmic_y = true,
                .logarithmic_x = true};
    for (const ResponseCurve& curve : curves) {
        if (!curve.jobs.response) {
            continue;
        }
        if (curve.deadline) {
            chart.rules.push_back({.x = in_ms(*curve.deadline), .series = chart.series.size()});
        }
        chart.series.push_back({curve.label, steps_of(curve.jobs), curve.colour});
    }
    chart.x_label += chart.rules.empty() ? "" : "; ▼ marks a deadline";
    return chart;
}

}  // namespace cbsim
