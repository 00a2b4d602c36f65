#pragma once

// Numbers and times as people write them. Each function throws an InputError that gives the
// value and the fix; the caller adds the place.

#include "cbsim/core/model/bandwidth.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/platform.hpp"

#include <concepts>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace cbsim {

/// "ms" gives 1 ms.
Duration parse_unit(std::string_view text);
std::optional<Duration> find_unit(std::string_view text);

/// "ms", "(ms)" or "[ms]".
std::optional<Duration> unit_of_label(std::string_view text);
/// Whether a cell could be in a table's row of units: one of those, a dash, or nothing.
bool is_unit_label(std::string_view text);

/// "1.5ms" or "250 us"; a bare number counts in `unit`. Exact, then rounded to a nanosecond.
/// Between 0 and kLongestDuration.
Duration parse_duration(std::string_view text, std::optional<Duration> unit = {});
Duration parse_positive_duration(std::string_view text, std::optional<Duration> unit = {});

/// Also "4.0" and "1e3".
std::uint64_t parse_count(std::string_view text, std::uint64_t min, std::uint64_t max);
/// A count whose limit is a size is a size too, which on a 32-bit target is a narrower type.
template <std::same_as<std::size_t> Size>
Size parse_count(std::string_view text, std::uint64_t min, Size max) {
    return static_cast<Size>(parse_count(text, min, std::uint64_t{max}));
}

double parse_real(std::string_view text);

/// "0.05" or "5%", from 0 to 1.
Bandwidth parse_share(std::string_view text);

/// "0-3,8". Sorted.
CpuList parse_cpu_list(std::string_view text);

bool parse_switch(std::string_view text);

/// Whether `text` starts as a number does.
bool looks_numeric(std::string_view text);

/// Calls `parse`, and puts `place` before the message of any InputError.
template <class Parse>
auto located(const std::string& place, Parse parse) {
    try {
        return parse();
    } catch (const InputError& error) {
        throw InputError{place + ": " + error.what()};
    }
}

}  // namespace cbsim
