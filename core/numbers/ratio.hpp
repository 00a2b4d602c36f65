#pragma once

#include "cbsim/core/model/bandwidth.hpp"

#include <compare>
#include <memory>
#include <optional>
#include <span>

namespace cbsim {

/// An exact fraction of any size. It keeps Boost.Multiprecision's headers in one file.
class Ratio {
public:
    explicit Ratio(std::int64_t whole = 0);
    explicit Ratio(Duration duration) : Ratio{duration.ns()} {}
    explicit Ratio(Bandwidth bandwidth);

    static Ratio sum(std::span<const Bandwidth> terms);

    /// Empty if the result does not fit in 64 bits.
    [[nodiscard]] std::optional<std::int64_t> floor() const;
    [[nodiscard]] std::optional<std::int64_t> ceil() const;

    friend Ratio operator+(const Ratio& a, const Ratio& b);
    friend Ratio operator-(const Ratio& a, const Ratio& b);
    friend Ratio operator*(const Ratio& a, const Ratio& b);
    friend Ratio operator/(const Ratio& a, const Ratio& b);
    friend std::strong_ordering operator<=>(const Ratio& a, const Ratio& b);
    friend bool operator==(const Ratio& a, const Ratio& b) { return std::is_eq(a <=> b); }

private:
    struct Value;
    explicit Ratio(Value value);

    std::shared_ptr<const Value> value_;
};

}  // namespace cbsim
