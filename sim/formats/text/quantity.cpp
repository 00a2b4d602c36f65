#include "cbsim/sim/formats/text/quantity.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace cbsim {
namespace {

[[noreturn]] void refuse(std::string_view text, std::string_view problem) {
    throw InputError{fmt::format("{} {}", in_quotes(text), problem)};
}

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool take(std::string_view& text, std::string_view prefix) {
    const bool found = text.starts_with(prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

std::string_view take_digits(std::string_view& text) {
    const auto count =
        static_cast<std::size_t>(std::ranges::find_if_not(text, is_digit) - text.begin());
    const std::string_view digits = text.substr(0, count);
    text.remove_prefix(count);
    return digits;
}

/// digits * 10^exponent, and the text after it.
struct Decimal {
    bool negative = false;
    std::string digits;
    std::int64_t exponent = 0;
    std::string_view suffix;
};

std::int64_t take_exponent(std::string_view& text) {
    constexpr std::int64_t kBeyondAnyLimit = 1'000'000;
    std::string_view rest = text;
    if (!take(rest, "e") && !take(rest, "E")) {
        return 0;
    }
    const bool negative = !take(rest, "+") && take(rest, "-");
    const std::string_view digits = take_digits(rest);
    std::int64_t size = 0;
    for (const char digit : digits) {
        size = std::min(size * 10 + (digit - '0'), kBeyondAnyLimit);
    }
    text = digits.empty() ? text : rest;
    return negative ? -size : size;
}

Decimal parse_decimal(std::string_view text, std::string_view expected) {
    std::string_view rest = trimmed(text);
    Decimal number{.negative = !take(rest, "+") && (take(rest, "-") || take(rest, "\u2212"))};
    const std::string_view whole = take_digits(rest);
    const bool has_comma = take(rest, ",");
    const std::string_view fraction = has_comma || take(rest, ".") ? take_digits(rest) : "";
    if (whole.empty() && fraction.empty()) {
        refuse(text, fmt::format("is not {}", expected));
    }
    const bool could_be_thousands =
        has_comma && fraction.size() == 3 && whole.size() <= 3 && !whole.starts_with('0');
    number.digits = std::string{whole} + std::string{fraction};
    number.digits.erase(0, number.digits.find_first_not_of('0'));
    number.exponent = take_exponent(rest) - static_cast<std::int64_t>(fraction.size());
    while (take(rest, " ") || take(rest, "\u00a0") || take(rest, "\u202f")) {
    }
    if (could_be_thousands || looks_numeric(rest) || rest.starts_with(',') ||
        rest.starts_with('\'')) {
        refuse(
            text,
            "may have a thousands separator; write it without one, and with a point for decimals");
    }
    number.suffix = rest;
    number.negative = number.negative && !number.digits.empty();
    return number;
}

struct Scaled {
    /// Rounded to the nearest, and no more than kHuge.
    Wide value = 0;
    /// How far the rounding moved it, relative to its size.
    double error = 0;
};

constexpr Wide kHuge = Wide{1} << 80U;

Scaled scale(const Decimal& number, std::int64_t factor) {
    // 24 digits times an hour in nanoseconds fit in 128 bits.
    constexpr std::size_t kDigitsKept = 24;
    const std::string_view kept = std::string_view{number.digits}.substr(0, kDigitsKept);
    Wide value = 0;
    for (const char digit : kept) {
        value = value * 10 + (digit - '0');
    }
    value *= factor;
    std::int64_t exponent =
        number.exponent + static_cast<std::int64_t>(number.digits.size() - kept.size());
    for (; exponent > 0 && value > 0 && value < kHuge; --exponent) {
        value *= 10;
    }
    Wide divisor = 1;
    for (; exponent < 0 && divisor <= value * 2; ++exponent) {
        divisor *= 10;
    }
    const Wide rounded = (value + divisor / 2) / divisor;
    const Wide moved =
        rounded * divisor > value ? rounded * divisor - value : value - rounded * divisor;
    return {std::min(rounded, kHuge),
            value == 0 ? 0 : static_cast<double>(moved) / static_cast<double>(value)};
}

}  // namespace

bool looks_numeric(std::string_view text) {
    text = trimmed(text);
    const std::size_t first = text.find_first_not_of("+-.");
    return first <= 2 && is_digit(text[first]);
}

std::optional<Duration> find_unit(std::string_view text) {
    using Unit = std::pair<std::string_view, Duration>;
    constexpr std::array kUnits{
        Unit{"ns", 1_ns},   Unit{"nsec", 1_ns},         Unit{"nanoseconds", 1_ns},
        Unit{"us", 1_us},   Unit{"\u00b5s", 1_us},      Unit{"\u03bcs", 1_us},
        Unit{"usec", 1_us}, Unit{"microseconds", 1_us}, Unit{"ms", 1_ms},
        Unit{"msec", 1_ms}, Unit{"milliseconds", 1_ms}, Unit{"s", 1_s},
        Unit{"sec", 1_s},   Unit{"seconds", 1_s},       Unit{"min", 60_s},
        Unit{"h", 3600_s}};
    const auto* const found = std::ranges::find(kUnits, lower_case(trimmed(text)), &Unit::first);
    return found == kUnits.end() ? std::nullopt : std::optional{found->second};
}

std::optional<Duration> unit_of_label(std::string_view text) {
    const std::vector<std::string_view> parts = split(text, "()[]");
    return parts.size() == 1 ? find_unit(parts.front()) : std::nullopt;
}

bool is_unit_label(std::string_view text) {
    return unit_of_label(text) || split(text, "()[]-").empty();
}

Duration parse_unit(std::string_view text) {
    const auto unit = find_unit(text);
    if (!unit) {
        refuse(text, "is not a unit of time; use ns, us, ms, s, min or h");
    }
    return *unit;
}

Duration parse_duration(std::string_view text, std::optional<Duration> unit) {
    const Decimal number = parse_decimal(text, "a time; write a number and a unit, as in 1.5ms");
    if (number.negative) {
        refuse(text, "is negative; give a time of 0 or more");
    }
    if (!number.suffix.empty()) {
        unit = find_unit(number.suffix);
        if (!unit) {
            refuse(text, "has an unknown unit; use ns, us, ms, s, min or h");
        }
    } else if (!unit && !number.digits.empty()) {
        refuse(text, "has no unit; add ns, us, ms or s");
    }
    const Scaled ns = scale(number, unit.value_or(1_ns).ns());
    if (ns.value > kLongestDuration.ns()) {
        refuse(text, "is too long; the limit is 1e9 s, about 31 years");
    }
    if (ns.error > 1e-3) {
        refuse(text, "is finer than a nanosecond; round it to a whole one");
    }
    return Duration{static_cast<std::int64_t>(ns.value)};
}

Duration parse_positive_duration(std::string_view text, std::optional<Duration> unit) {
    const Duration duration = parse_duration(text, unit);
    if (duration == 0_ns) {
        refuse(text, "is zero; give a time above 0");
    }
    return duration;
}

std::uint64_t parse_count(std::string_view text, std::uint64_t min, std::uint64_t max) {
    const std::string expected = fmt::format("a whole number from {} to {}", min, max);
    const Decimal number = parse_decimal(text, expected);
    const Scaled count = scale(number, 1);
    if (number.negative || !number.suffix.empty() || count.error > 0 || count.value < min ||
        count.value > max) {
        refuse(text, "is not " + expected);
    }
    return static_cast<std::uint64_t>(count.value);
}

double parse_real(std::string_view text) {
    const Decimal number = parse_decimal(text, "a number");
    const std::int64_t exponent = number.exponent - (number.suffix == "%" ? 2 : 0);
    const std::string plain =
        fmt::format("{}0{}e{}", number.negative ? "-" : "", number.digits, exponent);
    double value = 0;
    const bool in_range =
        std::from_chars(plain.data(), plain.data() + plain.size(), value).ec == std::errc{};
    if ((!in_range && exponent > 0) || !(number.suffix.empty() || number.suffix == "%")) {
        refuse(text, "is not a number");
    }
    return value;
}

Bandwidth parse_share(std::string_view text) {
    constexpr Duration kWhole = 1_s;
    constexpr std::string_view kExpected = "a share from 0 to 1, as in 0.05 or 5%";
    const Decimal number = parse_decimal(text, kExpected);
    const bool percent = number.suffix == "%";
    const Wide parts = scale(number, kWhole.ns() / (percent ? 100 : 1)).value;
    if (number.negative || !(percent || number.suffix.empty()) || parts > kWhole.ns()) {
        refuse(text, fmt::format("is not {}", kExpected));
    }
    return {Duration{static_cast<std::int64_t>(parts)}, kWhole};
}

CpuList parse_cpu_list(std::string_view text) {
    CpuList cpus;
    for (const std::string_view range : split(text, ",")) {
        const std::size_t dash = range.find('-');
        const std::size_t first = parse_count(range.substr(0, dash), 0, kMaxCpus - 1);
        const std::size_t last = dash == std::string_view::npos
                                     ? first
                                     : parse_count(range.substr(dash + 1), first, kMaxCpus - 1);
        for (std::size_t cpu = first; cpu <= last && cpus.size() <= kMaxCpus; ++cpu) {
            cpus.push_back(id_at<CpuId>(cpu));
        }
    }
    std::ranges::sort(cpus);
    return cpus;
}

bool parse_switch(std::string_view text) {
    const std::string word = lower_case(trimmed(text));
    const bool on = word == "true" || word == "on" || word == "yes" || word == "1";
    if (!on && word != "false" && word != "off" && word != "no" && word != "0") {
        refuse(text, "is neither true nor false");
    }
    return on;
}

}  // namespace cbsim
