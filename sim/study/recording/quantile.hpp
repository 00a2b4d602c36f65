#pragma once

#include "cbsim/core/model/time.hpp"

#include <algorithm>
#include <vector>

namespace cbsim {

/// The value that `percent` of the others are below. There must be one.
inline Duration quantile_of(std::vector<Duration> values, std::size_t percent) {
    const auto at = values.begin() + static_cast<std::ptrdiff_t>(std::min(
                                         values.size() * percent / 100, values.size() - 1));
    std::ranges::nth_element(values, at);
    return *at;
}

inline Duration median_of(std::vector<Duration> values) {
    return quantile_of(std::move(values), 50);
}

constexpr Duration distance(Duration a, Duration b) { return a < b ? b - a : a - b; }

/// Whether `value` is within `percent` of `usual`.
constexpr bool is_near(Duration value, Duration usual, std::int64_t percent) {
    return Wide{distance(value, usual).ns()} * 100 <= Wide{usual.ns()} * percent;
}

}  // namespace cbsim
