#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <string>

namespace cbsim {

/// Holds the product of two times.
__extension__ using Wide = __int128;

/// A length of time in whole nanoseconds. Negative for a budget in debt.
class Duration {
public:
    constexpr Duration() = default;
    constexpr explicit Duration(std::int64_t ns) : ns_{ns} {}

    [[nodiscard]] constexpr std::int64_t ns() const { return ns_; }

    constexpr Duration& operator+=(Duration other) { return *this = *this + other; }
    constexpr Duration& operator-=(Duration other) { return *this = *this - other; }
    friend constexpr Duration operator+(Duration a, Duration b) { return Duration{a.ns_ + b.ns_}; }
    friend constexpr Duration operator-(Duration a, Duration b) { return Duration{a.ns_ - b.ns_}; }
    friend constexpr Duration operator*(Duration a, std::int64_t n) { return Duration{a.ns_ * n}; }
    friend constexpr Duration operator/(Duration a, std::int64_t n) { return Duration{a.ns_ / n}; }
    friend constexpr std::int64_t operator/(Duration a, Duration b) { return a.ns_ / b.ns_; }
    friend constexpr Duration operator%(Duration a, Duration b) { return Duration{a.ns_ % b.ns_}; }
    friend constexpr auto operator<=>(Duration, Duration) = default;
    // Spelled out, as GCC 12 makes two branches of each when it derives them.
    friend constexpr bool operator<(Duration a, Duration b) { return a.ns_ < b.ns_; }
    friend constexpr bool operator>(Duration a, Duration b) { return a.ns_ > b.ns_; }
    friend constexpr bool operator<=(Duration a, Duration b) { return a.ns_ <= b.ns_; }
    friend constexpr bool operator>=(Duration a, Duration b) { return a.ns_ >= b.ns_; }

private:
    std::int64_t ns_ = 0;
};

/// A point in time, in nanoseconds since the run began.
class Instant {
public:
    constexpr Instant() = default;
    constexpr explicit Instant(Duration since_start) : ns_{since_start.ns()} {}

    /// Later than every real instant. Compare with it; never add to it.
    static constexpr Instant never() {
        return Instant{Duration{std::numeric_limits<std::int64_t>::max()}};
    }

    [[nodiscard]] constexpr std::int64_t ns() const { return ns_; }
    [[nodiscard]] constexpr Duration since_start() const { return Duration{ns_}; }

    constexpr Instant& operator+=(Duration d) { return *this = *this + d; }
    friend constexpr Instant operator+(Instant t, Duration d) {
        return Instant{t.since_start() + d};
    }
    friend constexpr Instant operator-(Instant t, Duration d) {
        return Instant{t.since_start() - d};
    }
    friend constexpr Duration operator-(Instant a, Instant b) { return Duration{a.ns_ - b.ns_}; }
    friend constexpr auto operator<=>(Instant, Instant) = default;
    friend constexpr bool operator<(Instant a, Instant b) { return a.ns_ < b.ns_; }
    friend constexpr bool operator>(Instant a, Instant b) { return a.ns_ > b.ns_; }
    friend constexpr bool operator<=(Instant a, Instant b) { return a.ns_ <= b.ns_; }
    friend constexpr bool operator>=(Instant a, Instant b) { return a.ns_ >= b.ns_; }

private:
    std::int64_t ns_ = 0;
};

constexpr Instant earliest(Instant a, Instant b) { return b < a ? b : a; }

/// About 31 years. No input exceeds it, so an instant of a run plus three inputs is at most
/// kLatestDeadline, and the sum of two such values still fits in 64 bits.
inline constexpr Duration kLongestDuration{1'000'000'000'000'000'000};
inline constexpr Instant kLatestDeadline{kLongestDuration * 4};

/// Exact, in the largest unit that keeps it at 1 or more: "1.5ms". Scenarios accept this form.
std::string to_string(Duration duration);
std::string to_string(Instant instant);

inline namespace literals {
constexpr Duration operator""_ns(unsigned long long n) {
    return Duration{static_cast<std::int64_t>(n)};
}
constexpr Duration operator""_us(unsigned long long n) { return operator""_ns(n)*1'000; }
constexpr Duration operator""_ms(unsigned long long n) { return operator""_ns(n)*1'000'000; }
constexpr Duration operator""_s(unsigned long long n) { return operator""_ns(n)*1'000'000'000; }
}  // namespace literals

}  // namespace cbsim
