#pragma once

#include "cbsim/core/model/time.hpp"

#include <compare>

namespace cbsim {

/// A share of one CPU, as an exact ratio: `time` in every `interval`.
class Bandwidth {
public:
    constexpr Bandwidth() = default;
    constexpr Bandwidth(Duration time, Duration interval) : time_{time}, interval_{interval} {}

    static constexpr Bandwidth whole_cpu() { return {1_ns, 1_ns}; }

    [[nodiscard]] constexpr Duration time() const { return time_; }
    [[nodiscard]] constexpr Duration interval() const { return interval_; }

    /// In parts of which `unit` make a whole CPU, rounded down.
    [[nodiscard]] constexpr Wide scaled(Wide unit) const {
        return time_.ns() * unit / interval_.ns();
    }

    /// For display. No decision is taken on it.
    [[nodiscard]] constexpr double approximate() const {
        return static_cast<double>(time_.ns()) / static_cast<double>(interval_.ns());
    }

    friend constexpr std::strong_ordering operator<=>(Bandwidth a, Bandwidth b) {
        return Wide{a.time_.ns()} * b.interval_.ns() <=> Wide{b.time_.ns()} * a.interval_.ns();
    }
    friend constexpr bool operator==(Bandwidth a, Bandwidth b) { return std::is_eq(a <=> b); }

private:
    Duration time_;
    Duration interval_{1};
};

}  // namespace cbsim
