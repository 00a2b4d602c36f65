#include "cbsim/sim/report/sweep_report.hpp"

#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/sweep_finding.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace cbsim {
namespace {

using sweep::Digest;
using sweep::Estimate;
using sweep::kMeasureKeys;
using sweep::Measure;
using sweep::Point;

struct Look {
    const char* column;
    const char* title;
    const char* unit;
    double scale;
};

// In the order of Measure.
constexpr std::array kLooks{
    Look{"guaranteed %", "Guaranteed by analysis", "% of sets", 100},
    Look{"no miss %", "No miss in simulation", "% of sets", 100},
    Look{"missed %", "Deadline misses", "% of jobs", 100},
    Look{"tardiness ms", "Worst tardiness", "ms, mean of sets", 1e-6},
    Look{"migrations", "Migrations", "per job", 1},
    Look{"preemptions", "Preemptions", "per job", 1},
    Look{"latency ms", "Worst end-to-end latency", "ms, mean of sets", 1e-6},
    Look{"overflows", "Jobs lost in full queues", "per job", 1},
};

std::vector<Measure> measures_in(const Digest& digest) {
    std::vector<Measure> found;
    for (std::size_t i = 0; i < kMeasureKeys.size(); ++i) {
        if (std::ranges::any_of(digest.points(), [&](const Point& point) {
                return digest.estimate(point, id_at<Measure>(i)).has_value();
            })) {
            found.push_back(id_at<Measure>(i));
        }
    }
    return found;
}

std::uint64_t total(const Digest& digest, std::uint64_t Point::*count) {
    std::uint64_t sum = 0;
    for (const Point& point : digest.points()) {
        sum += point.*count;
    }
    return sum;
}

/// Whether rounding would put a value on a mark that it is not on: none, all, or the share that
/// makes a point good. 94.75% must not read as 95%, nor one bad set in 400 as 100%.
bool rounds_onto_mark(double value, int decimals, bool is_percentage) {
    const double unit = std::pow(10, -decimals);
    const auto lands_on = [&](double mark) {
        const double distance = std::abs(value - mark);
        return distance > 1e-9 && distance <= unit / 2 + 1e-12;
    };
    return lands_on(0) || (is_percentage && (lands_on(kGoodShare * 100) || lands_on(100)));
}

// A mean is given to the first digit of its uncertainty, or further if that would mislead.
std::string cell(const std::optional<Estimate>& estimate, const Look& look) {
    if (!estimate) {
        return "-";
    }
    const double mean = estimate->mean * look.scale;
    if (estimate->low == estimate->high) {
        return fmt::format("{:.4g}", mean);
    }
    const double reach =
        std::max(*estimate->high * look.scale - mean, mean - *estimate->low * look.scale);
    int decimals = static_cast<int>(std::clamp(-std::floor(std::log10(reach * 1.06)), 0.0, 12.0));
    while (rounds_onto_mark(mean, decimals, std::string_view{look.unit}.starts_with('%'))) {
        ++decimals;
    }
    return fmt::format("{0:.{2}f} ±{1:.{2}f}", mean, reach, decimals);
}

Table points_table(const Digest& digest, std::size_t most) {
    const std::vector<Measure> measures = measures_in(digest);
    const bool has_refusals = total(digest, &Point::refused) > 0;
    Table table;
    for (const std::string& axis : digest.axes()) {
        table.columns.push_back({"", axis, true});
    }
    table.columns.push_back({"", "runs"});
    if (has_refusals) {
        table.columns.push_back({"", "refused"});
    }
    for (const Measure measure : measures) {
        table.columns.push_back(
            {measure >= Measure::Migrations && measure != Measure::MaxLatency ? "per job" : "",
             kLooks[index_of(measure)].column});
    }
    for (const Point& point :
         std::span{digest.points()}.first(std::min(most, digest.points().size()))) {
        std::vector<std::string>& row = table.rows.emplace_back(point.values);
        row.push_back(std::to_string(point.rows - point.errors));
        if (has_refusals) {
            row.push_back(std::to_string(point.refused));
        }
        for (const Measure measure : measures) {
            row.push_back(cell(digest.estimate(point, measure), kLooks[index_of(measure)]));
        }
    }
    return table;
}

Scale scale_of(const Digest& digest, std::size_t axis) {
    Scale scale{.axis = axis};
    for (const Point& point : digest.points()) {
        if (scale.places.emplace(point.values[axis], scale.places.size()).second) {
            scale.names.push_back(point.values[axis]);
        }
    }
    const auto as_numbers = [&](const char* unit, auto parse) {
        try {
            Scale numeric{axis, unit, {}, scale.places};
            for (auto& [value, place] : numeric.places) {
                place = parse(value);
            }
            return std::optional{numeric};
        } catch (const InputError&) {
            return std::optional<Scale>{};
        }
    };
    const auto milliseconds = [](const std::string& text) {
        return real_ns(parse_duration(text)) / 1e6;
    };
    return as_numbers("", parse_real).value_or(as_numbers(" (ms)", milliseconds).value_or(scale));
}

Chart chart_of(const Digest& digest, const Scale& scale, Measure measure) {
    constexpr std::size_t kMostSeries = 8;
    const Look& look = kLooks[index_of(measure)];
    Chart chart{.title = look.title,
                .x_label = digest.axes()[scale.axis] + scale.unit,
                .y_label = look.unit,
                .x_names = scale.names};
    for (const Point& point : digest.points()) {
        const std::string label = series_label(digest, point, scale.axis);
        auto series = std::ranges::find(chart.series, label, &Chart::Series::label);
        if (series == chart.series.end() && chart.series.size() == kMostSeries) {
            chart.title = fmt::format("{} (the first {} curves)", look.title, kMostSeries);
            continue;
        }
        series = series != chart.series.end() ? series : chart.series.insert(series, {label});
        if (const auto found = digest.estimate(point, measure)) {
            series->points.push_back({scale.places.at(point.values[scale.axis]),
                                      found->mean * look.scale,
                                      found->low.value_or(found->mean) * look.scale,
                                      found->high.value_or(found->mean) * look.scale});
        }
    }
    for (Chart::Series& series : chart.series) {
        std::ranges::sort(series.points, {}, &Chart::Point::x);
    }
    return chart;
}

/// The axis with the most values.
std::optional<Scale> main_scale(const Digest& digest) {
    std::optional<Scale> along;
    for (std::size_t axis = 0; axis < digest.axes().size(); ++axis) {
        if (Scale scale = scale_of(digest, axis);
            !along || scale.places.size() >= along->places.size()) {
            along = std::move(scale);
        }
    }
    return along;
}

}  // namespace

std::vector<Chart> sweep_charts(const Digest& digest) {
    const std::optional<Scale> along = main_scale(digest);
    std::vector<Chart> charts;
    for (const Measure measure : along ? measures_in(digest) : std::vector<Measure>{}) {
        charts.push_back(chart_of(digest, *along, measure));
    }
    return charts;
}

Document sweep_document(const Digest& digest, const std::string& name) {
    constexpr std::size_t kMostShown = 200;
    constexpr std::size_t kLongestVerdict = 160;
    const std::uint64_t errors = total(digest, &Point::errors);
    const SweepFinding finding = sweep_finding(digest, main_scale(digest));
    Document document{.title = fmt::format("{}: {} at {}", name, counted(digest.rows(), "row"),
                                           counted(digest.points().size(), "point")),
                      .verdict = finding.full};
    if (errors > 0) {
        document.verdict = fmt::format("{} of {} failed, so these results are incomplete.", errors,
                                       counted(digest.rows(), "run"));
        document.is_good = false;
        document.blocks.emplace_back("The first failure is " + printable(digest.first_error()));
    } else if (display_width(finding.full) > kLongestVerdict) {
        document.verdict = finding.brief;
    }
    for (Chart& chart : sweep_charts(digest)) {
        document.blocks.emplace_back(std::move(chart));
    }
    document.blocks.emplace_back(points_table(digest, kMostShown));
    if (document.verdict != finding.full) {
        document.blocks.emplace_back(finding.full);
    }
    std::string notes =
        "Each ± covers a 95% confidence interval. --summary F.csv writes the exact ends.";
    if (total(digest, &Point::refused) > 0) {
        notes +=
            "\nA set is refused if no partition fits or admission control rejects it. It then "
            "counts as neither guaranteed nor free of misses, and is left out of the other "
            "columns.";
    }
    if (digest.points().size() > kMostShown) {
        notes += fmt::format("\nThe table has only the first {} points; --summary has them all.",
                             kMostShown);
    }
    document.blocks.emplace_back(notes);
    return document;
}

Json sweep_json(const Digest& digest) {
    const auto point_json = [&](const Point& point) {
        Json json = Json::object({{"values", point.values},
                                  {"rows", point.rows},
                                  {"refused", point.refused},
                                  {"errors", point.errors}});
        for (std::size_t i = 0; i < kMeasureKeys.size(); ++i) {
            const auto found = digest.estimate(point, id_at<Measure>(i));
            json.set(kMeasureKeys[i], found ? Json::object({{"mean", found->mean},
                                                            {"low", found->low},
                                                            {"high", found->high}})
                                            : Json{});
        }
        return json;
    };
    Json json = Json::object({{"rows", digest.rows()},
                              {"errors", total(digest, &Point::errors)},
                              {"axes", digest.axes()}});
    json.set("finding", sweep_finding(digest, main_scale(digest)).full);
    json.set("points", Json::array_of(digest.points(), point_json));
    return json;
}

std::string sweep_summary_csv(const Digest& digest) {
    std::string text;
    const auto add_texts = [&](const std::vector<std::string>& cells) {
        for (const std::string& one : cells) {
            text += csv_cell(one) + ',';
        }
    };
    add_texts(digest.axes());
    text += "rows,refused,errors";
    for (const std::string_view key : kMeasureKeys) {
        text += fmt::format(",{0},{0}_low,{0}_high", key);
    }
    for (const Point& point : digest.points()) {
        text += '\n';
        add_texts(point.values);
        text += fmt::format("{},{},{}", point.rows, point.refused, point.errors);
        for (std::size_t i = 0; i < kMeasureKeys.size(); ++i) {
            const auto found = digest.estimate(point, id_at<Measure>(i));
            const auto number = [](std::optional<double> value) {
                return value ? fmt::format(",{:.9g}", *value) : ",";
            };
            text += found ? number(found->mean) + number(found->low) + number(found->high) : ",,,";
        }
    }
    return text + '\n';
}

}  // namespace cbsim
