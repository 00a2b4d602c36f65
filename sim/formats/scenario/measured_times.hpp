#pragma once

#include "cbsim/core/model/distribution.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <map>
#include <variant>
#include <vector>

namespace cbsim {

inline constexpr std::size_t kMaxMeasuredTimes = 20'000'000;

/// Not stated, by its position from 0, or by its name in the header.
using Column = std::variant<std::monostate, std::size_t, std::string>;

/// Empty if the column is not stated. Throws an InputError if no title is its name.
std::optional<std::size_t> position_of(const Column& column,
                                       const std::vector<std::string>& titles);

/// What a scenario says of a file of measured times.
struct TimesLayout {
    Column times;
    /// What a bare number counts.
    std::optional<Duration> unit;
    /// The column that says how often each time occurred.
    Column counts{};
    /// If false, each row is one sample, whatever the file looks like.
    bool may_be_histogram = true;

    friend bool operator<(const TimesLayout& a, const TimesLayout& b) {
        return std::tie(a.times, a.unit, a.counts, a.may_be_histogram) <
               std::tie(b.times, b.unit, b.counts, b.may_be_histogram);
    }
};

/// How often each time occurred.
using CountsByTime = std::map<Duration, double>;

/// A Replay of a column of times, or the Pmf of a histogram.
Distribution read_measured_times(const Text& text, const TimesLayout& layout,
                                 std::vector<std::string>& warnings);

}  // namespace cbsim
