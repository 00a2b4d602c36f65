#include "cbsim/sim/report/sweep_finding.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbsim {
namespace {

using sweep::Digest;
using sweep::Measure;
using sweep::Point;
using Curve = std::vector<const Point*>;

/// Where along a curve the points are good.
std::string reach_of(const Curve& curve, const Digest& digest, const Scale& along,
                     const auto& is_good) {
    const std::string axis = printable(digest.axes()[along.axis]);
    std::vector<std::string> good;
    for (const Point* point : curve) {
        if (is_good(point)) {
            good.push_back(printable(point->values[along.axis]));
        }
    }
    if (good.empty() || good.size() == curve.size()) {
        return fmt::format("at {} {} tried", good.empty() ? "no" : "every", axis);
    }
    if (along.names.empty() && std::ranges::is_partitioned(curve, is_good)) {
        return fmt::format("up to {} {}", axis, good.back());
    }
    if (along.names.empty() && std::ranges::is_partitioned(curve, std::not_fn(is_good))) {
        return fmt::format("from {} {}", axis, good.front());
    }
    return fmt::format("at {} {}", axis, listed(good));
}

/// For a sweep whose points are all bad, or on too many curves to tell one by one.
SweepFinding extremes_of(const Digest& digest, Measure measure) {
    std::vector<std::pair<double, std::string>> shares;
    for (const Point& point : digest.points()) {
        if (const auto share = digest.estimate(point, measure)) {
            shares.emplace_back(share->mean, printable(series_label(digest, point, SIZE_MAX)));
        }
    }
    if (shares.empty()) {
        const bool has_taken_set = std::ranges::any_of(digest.points(), [](const Point& point) {
            return point.rows > point.refused + point.errors;
        });
        return {measure == Measure::Schedulable && has_taken_set
                    ? "The analysis covers none of these sets; only a simulation can judge their "
                      "policy."
                    : "No set could be run."};
    }
    const auto [least, most] =
        std::ranges::minmax(shares, {}, &std::pair<double, std::string>::first);
    const char* what =
        measure == Measure::MissRatio ? "jobs that miss" : "sets that are guaranteed";
    const std::string low = probability(least.first);
    const std::string high = probability(most.first);
    if (least.first == most.first) {
        return {fmt::format("The share of {} is {}{}.", what, low,
                            shares.size() > 1 ? ", at every point" : "")};
    }
    return {fmt::format("The share of {} goes from {}, at {}, to {}, at {}.", what, low,
                        least.second, high, most.second),
            fmt::format("The share of {} goes from {} to {}.", what, low, high)};
}

}  // namespace

std::string series_label(const Digest& digest, const Point& point, std::size_t along) {
    std::string label;
    for (std::size_t axis = 0; axis < point.values.size(); ++axis) {
        if (axis != along) {
            const std::string& value = point.values[axis];
            label += (label.empty() ? "" : ", ") +
                     (looks_numeric(value) || value == "true" || value == "false"
                          ? digest.axes()[axis] + '=' + value
                          : value);
        }
    }
    return label;
}

SweepFinding sweep_finding(const Digest& digest, const std::optional<Scale>& along) {
    constexpr std::size_t kMostCurves = 4;
    const bool was_simulated = std::ranges::any_of(digest.points(), [&](const Point& point) {
        return digest.estimate(point, Measure::NoMiss).has_value();
    });
    const auto is_good = [&](const Point* point) {
        const auto share =
            digest.estimate(*point, was_simulated ? Measure::NoMiss : Measure::Schedulable);
        return share && share->mean >= kGoodShare - 1e-9;
    };
    std::map<std::string, Curve> curves;
    std::size_t good = 0;
    for (const Point& point : digest.points()) {
        curves[series_label(digest, point, along ? along->axis : 0)].push_back(&point);
        good += is_good(&point) ? 1U : 0U;
    }
    if (!along || good == 0 || curves.size() > kMostCurves) {
        return extremes_of(digest, was_simulated ? Measure::MissRatio : Measure::Schedulable);
    }
    std::vector<std::string> clauses;
    for (auto& [label, curve] : curves) {
        std::ranges::sort(curve, {}, [&](const Point* point) {
            return along->places.at(point->values[along->axis]);
        });
        clauses.push_back(reach_of(curve, digest, *along, is_good) +
                          (label.empty() ? "" : " with " + printable(label)));
    }
    const bool are_alone = digest.rows() == digest.points().size();
    const std::string claim =
        fmt::format("{} {}", are_alone ? "The tasks" : "At least 95% of the runs",
                    was_simulated ? "miss no deadline" : "are guaranteed");
    return {fmt::format("{} {}.", claim, fmt::join(clauses, "; ")),
            fmt::format("{} at {} of {}.", claim, good, counted(digest.points().size(), "point"))};
}

}  // namespace cbsim
