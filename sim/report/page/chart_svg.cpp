#include "cbsim/sim/report/page/chart_svg.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/page/markup.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <span>

namespace cbsim {
namespace {

constexpr double kChartWidth = 520;
constexpr double kChartLeft = 64;
constexpr double kChartRight = kChartWidth - 20;
constexpr double kTop = 34;
constexpr double kBottom = 244;
constexpr double kLegendTop = kBottom + 56;
constexpr double kLegendRow = 17;
constexpr std::size_t kLegendColumns = 3;
constexpr std::size_t kMostChartSeries = 12;
constexpr std::array kDashes{"none", "7 3", "none", "9 2 2 2"};

/// Maps values to pixels, with round ticks. A logarithmic one works on exponents.
class Axis {
public:
    Axis(double low, double high, bool logarithmic, double first_pixel, double last_pixel)
        : logarithmic_{logarithmic}, first_pixel_{first_pixel}, last_pixel_{last_pixel} {
        low = scaled(low);
        high = std::max(scaled(high), low + (high > low ? 0 : 1));
        const double rough = (high - low) / 6;
        const double power = std::pow(10, std::floor(std::log10(rough)));
        for (const double factor : {10, 5, 2, 1}) {
            step_ = power * factor >= rough ? power * factor : step_;
        }
        step_ = logarithmic ? std::max(step_, 1.0) : step_;
        low_ = std::floor(low / step_ + 1e-9) * step_;
        ticks_ = std::max(1, static_cast<int>(std::ceil((high - low_) / step_ - 1e-9)));
    }

    [[nodiscard]] double pixel(double value) const {
        return first_pixel_ + (last_pixel_ - first_pixel_) * std::max(scaled(value) - low_, 0.0) /
                                  (step_ * ticks_);
    }

    [[nodiscard]] std::vector<double> ticks() const {
        std::vector<double> values;
        for (int tick = 0; tick <= ticks_; ++tick) {
            values.push_back(logarithmic_ ? std::pow(10, low_ + tick * step_)
                                          : low_ + tick * step_);
        }
        return values;
    }

private:
    [[nodiscard]] double scaled(double value) const {
        return logarithmic_ ? std::log10(std::max(value, 1e-300)) : value;
    }

    bool logarithmic_;
    double first_pixel_;
    double last_pixel_;
    double step_ = 1;
    double low_ = 0;
    int ticks_ = 1;
};

std::span<const Chart::Series> shown(const Chart& chart) {
    return std::span{chart.series}.first(std::min(chart.series.size(), kMostChartSeries));
}

double height_of(const Chart& chart) {
    const std::size_t rows = (shown(chart).size() + kLegendColumns - 1) / kLegendColumns;
    return kLegendTop + kLegendRow * static_cast<double>(rows);
}

/// A logarithmic axis has no place for 0. Such a point is drawn on an extra line below all the
/// others, which is labelled 0. A distribution's curve, which ends at 0, needs none.
bool needs_zero_line(const Chart& chart) {
    return chart.logarithmic_y && !chart.logarithmic_x &&
           std::ranges::any_of(shown(chart), [](const Chart::Series& series) {
               return std::ranges::count(series.points, 0.0, &Chart::Point::y) > 0;
           });
}

std::pair<Axis, Axis> axes_of(const Chart& chart) {
    std::vector<double> xs;
    std::vector<double> ys{chart.logarithmic_y ? 1.0 : 0.0};
    for (const Chart::Series& series : shown(chart)) {
        for (const Chart::Point& point : series.points) {
            xs.push_back(point.x);
            ys.insert(ys.end(), {point.high, point.y});
        }
    }
    for (const Chart::Rule& rule : chart.rules) {
        (rule.x ? xs : ys).push_back(rule.x ? *rule.x : *rule.y);
    }
    std::erase_if(xs, [&](double x) { return chart.logarithmic_x && x <= 0; });
    std::erase_if(ys, [&](double y) { return chart.logarithmic_y && y <= 0; });
    xs.resize(std::max<std::size_t>(xs.size(), 1), 1);
    const double margin = chart.x_names.empty() ? 0 : 0.5;
    // The rarest job's step stays clear of the axis.
    const double clearance = needs_zero_line(chart) ? 10 : 1.5;
    return {
        Axis{std::ranges::min(xs) - margin, std::ranges::max(xs) + (chart.has_bars ? 1 : margin),
             chart.logarithmic_x, kChartLeft, kChartRight},
        Axis{std::ranges::min(ys) / (chart.logarithmic_y ? clearance : 1), std::ranges::max(ys),
             chart.logarithmic_y, kBottom, kTop}};
}

const char* colour_of(const Chart& chart, std::size_t series) {
    return kPalette[chart.series[series].colour.value_or(series) % kPalette.size()];
}

// Marks at one place stand above one another.
void draw_rules(Svg& svg, const Chart& chart, const Axis& across, const Axis& up) {
    std::map<long, double> stacked;
    for (const Chart::Rule& rule : chart.rules) {
        const char* colour = rule.series ? colour_of(chart, *rule.series) : "currentColor";
        const std::string style = fmt::format(R"(stroke="{}" stroke-dasharray="3 3")", colour);
        if (rule.y) {
            svg.line(kChartLeft, up.pixel(*rule.y), kChartRight, up.pixel(*rule.y), style);
            svg.text(kChartRight - 3, up.pixel(*rule.y) - 4, rule.label, Svg::Anchor::End);
        } else if (rule.series.value_or(0) < kMostChartSeries) {
            const double x = across.pixel(*rule.x);
            const double depth = 8 * stacked[std::lround(x / 4)]++;
            const bool is_right = x > kChartRight - 60;
            svg.line(x, kTop, x, kBottom, style);
            svg.path(fmt::format("M{:.1f} {}l-4-7h8z", x, kTop + depth),
                     fmt::format(R"(fill="{}")", colour));
            svg.text(x + (is_right ? -6 : 6), kTop + 13, depth > 0 ? "" : rule.label,
                     is_right ? Svg::Anchor::End : Svg::Anchor::Start);
        }
    }
}

void draw_bars(Svg& svg, const Chart& chart, const Axis& across, const Axis& up) {
    for (const Chart::Point& point : chart.series.front().points) {
        const double x = across.pixel(point.x);
        svg.rect(x, up.pixel(point.y), (across.pixel(point.x + 1) - x) * 0.85,
                 kBottom - up.pixel(point.y), fmt::format(R"(fill="{}")", colour_of(chart, 0)));
    }
}

void draw_frame(Svg& svg, const Chart& chart, const Axis& across, const Axis& up) {
    constexpr std::string_view kGrid = R"(stroke="currentColor" opacity="0.15")";
    svg.text(kChartLeft, 18, fitted(chart.title, 64), Svg::Anchor::Start,
             R"(font-weight="bold" font-size="13")");
    std::vector<double> levels = up.ticks();
    levels.front() = needs_zero_line(chart) ? 0 : levels.front();
    for (const double value : levels) {
        svg.line(kChartLeft, up.pixel(value), kChartRight, up.pixel(value), kGrid);
        svg.text(kChartLeft - 6, up.pixel(value) + 4,
                 chart.logarithmic_y && value > 0 && value < 9e-4
                     ? fmt::format("1e{:.0f}", std::log10(value))
                     : fmt::format("{:.5g}", value),
                 Svg::Anchor::End);
    }
    for (const double value : chart.x_names.empty() ? across.ticks() : std::vector<double>{}) {
        svg.line(across.pixel(value), kTop, across.pixel(value), kBottom, kGrid);
        svg.text(across.pixel(value), kBottom + 16, fmt::format("{:.5g}", value),
                 Svg::Anchor::Middle);
    }
    const auto names =
        distinct_labels(chart.x_names, 60 / std::max<std::size_t>(chart.x_names.size(), 1) + 2);
    for (std::size_t position = 0; position < names.size(); ++position) {
        svg.text(across.pixel(static_cast<double>(position)), kBottom + 16, names[position],
                 Svg::Anchor::Middle);
    }
    svg.text((kChartLeft + kChartRight) / 2, kBottom + 34, chart.x_label, Svg::Anchor::Middle);
    svg.text(-(kTop + kBottom) / 2, 14, chart.y_label, Svg::Anchor::Middle,
             R"svg(transform="rotate(-90)")svg");
}

void draw_chart(Svg& svg, const Chart& chart) {
    constexpr std::size_t kMostDots = 40;
    const auto [across, up] = axes_of(chart);
    draw_frame(svg, chart, across, up);
    draw_rules(svg, chart, across, up);
    if (chart.has_bars) {
        draw_bars(svg, chart, across, up);
        return;
    }
    std::vector<std::string> labels;
    std::ranges::transform(shown(chart), std::back_inserter(labels), &Chart::Series::label);
    labels = distinct_labels(labels, labels.size() == 1 ? 60 : 19);
    std::size_t index = 0;
    for (const Chart::Series& series : shown(chart)) {
        const std::string stroke = fmt::format(R"(fill="none" stroke="{}" stroke-linejoin="round")",
                                               colour_of(chart, index));
        const std::string curve_style = fmt::format(R"({} stroke-width="2" stroke-dasharray="{}")",
                                                    stroke, kDashes[index % kDashes.size()]);
        std::string curve;
        for (const Chart::Point& point : series.points) {
            const double x = across.pixel(point.x);
            curve +=
                fmt::format("{}{:.1f} {:.1f}", curve.empty() ? 'M' : 'L', x, up.pixel(point.y));
            if (series.points.size() <= kMostDots && !chart.logarithmic_x) {
                svg.line(x, up.pixel(point.low), x, up.pixel(point.high), stroke);
                svg.line(x, up.pixel(point.y), x, up.pixel(point.y),
                         stroke + R"( stroke-width="6" stroke-linecap="round")");
            }
        }
        svg.path(curve, curve_style);
        const std::size_t row = index / kLegendColumns;
        const double x = kChartLeft + (kChartRight - kChartLeft) / kLegendColumns *
                                          static_cast<double>(index % kLegendColumns);
        const double y = kLegendTop + kLegendRow * static_cast<double>(row);
        svg.line(x, y - 4, x + 24, y - 4, curve_style);
        svg.text(x + 29, y, labels[index]);
        ++index;
    }
}

/// What charts.js shows for the point under the pointer. It names the columns.
Json hover_values(const Chart& chart) {
    const std::pair<Axis, Axis> axes = axes_of(chart);
    const auto point_json = [&](const Chart::Point& point) {
        const bool has_interval = point.low != point.high;
        return Json::array()
            .push(std::lround(axes.first.pixel(point.x + (chart.has_bars ? 0.425 : 0))))
            .push(std::lround(axes.second.pixel(point.y)))
            .push(chart.x_names.empty()
                      ? fmt::format("{:.6g}", point.x)
                      : printable(chart.x_names.at(static_cast<std::size_t>(point.x))))
            .push(fmt::format("{:.6g}", point.y) +
                  (has_interval
                       ? fmt::format(" (95% interval {:.4g} to {:.4g})", point.low, point.high)
                       : ""));
    };
    const Json series = Json::array_of(shown(chart), [&](const Chart::Series& one) {
        return Json::object(
            {{"label", printable(one.label)}, {"points", Json::array_of(one.points, point_json)}});
    });
    // After a semicolon, an axis's label explains the chart's marks.
    return Json::object({{"x", printable(chart.x_label.substr(0, chart.x_label.find(';')))},
                         {"y", printable(chart.y_label)},
                         {"series", series}});
}

}  // namespace

std::string chart_html(const Chart& chart) {
    Svg svg;
    draw_chart(svg, chart);
    return fmt::format(
        R"(<figure class="chart" tabindex="0" aria-label="{}. The left and right arrow keys read its values.">)"
        R"({}<script type="application/json">{}</script></figure>)",
        escaped(chart.title), svg.finish(kChartWidth, height_of(chart), chart.title, false),
        script_safe(hover_values(chart).compact()));
}

std::string charts_svg(const std::vector<Chart>& charts, const std::string& title) {
    Svg svg;
    double top = 0;
    double bottom = 0;
    for (std::size_t index = 0; index < charts.size(); ++index) {
        top = index % 2 == 0 ? bottom : top;
        bottom = std::max(bottom, top + height_of(charts[index]));
        svg.raw(fmt::format(R"svg(<g transform="translate({} {})">)svg",
                            index % 2 == 0 ? 0 : kChartWidth, top));
        draw_chart(svg, charts[index]);
        svg.raw("</g>\n");
    }
    return svg.finish(kChartWidth * (charts.size() > 1 ? 2 : 1), bottom, title, true);
}

}  // namespace cbsim
