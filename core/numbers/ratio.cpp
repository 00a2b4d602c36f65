#include "cbsim/core/numbers/ratio.hpp"

#include <boost/multiprecision/cpp_int.hpp>

#include <limits>
#include <map>
#include <numeric>
#include <vector>

namespace cbsim {
namespace {

using Integer = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                              boost::multiprecision::et_off>;

Ratio sum_by_halves(std::span<const Ratio> terms) {
    if (terms.size() <= 1) {
        return terms.empty() ? Ratio{} : terms.front();
    }
    const std::size_t half = terms.size() / 2;
    return sum_by_halves(terms.first(half)) + sum_by_halves(terms.subspan(half));
}

}  // namespace

// Never reduced: the greatest common divisors would cost more than the longer products do.
struct Ratio::Value {
    Integer numerator;
    Integer denominator;  // positive
};

Ratio::Ratio(Value value) : value_{std::make_shared<const Value>(std::move(value))} {}

Ratio::Ratio(std::int64_t whole) : Ratio{Value{whole, 1}} {}

Ratio::Ratio(Bandwidth bandwidth)
    : Ratio{Value{bandwidth.time().ns(), bandwidth.interval().ns()}} {}

Ratio Ratio::sum(std::span<const Bandwidth> terms) {
    std::map<std::int64_t, Integer> by_denominator;
    for (const Bandwidth term : terms) {
        const std::int64_t common = std::gcd(term.time().ns(), term.interval().ns());
        by_denominator[term.interval().ns() / common] += term.time().ns() / common;
    }
    std::vector<Ratio> groups;
    groups.reserve(by_denominator.size());
    for (const auto& [denominator, numerator] : by_denominator) {
        groups.push_back(Ratio{Value{numerator, denominator}});
    }
    return sum_by_halves(groups);
}

std::optional<std::int64_t> Ratio::floor() const {
    Integer whole = value_->numerator / value_->denominator;
    if (whole * value_->denominator > value_->numerator) {
        --whole;
    }
    if (abs(whole) > std::numeric_limits<std::int64_t>::max()) {
        return std::nullopt;
    }
    return whole.convert_to<std::int64_t>();
}

std::optional<std::int64_t> Ratio::ceil() const {
    const auto negated = (Ratio{} - *this).floor();
    return negated ? std::optional{-*negated} : std::nullopt;
}

Ratio operator+(const Ratio& a, const Ratio& b) {
    const Ratio::Value& x = *a.value_;
    const Ratio::Value& y = *b.value_;
    return Ratio{Ratio::Value{x.numerator * y.denominator + y.numerator * x.denominator,
                              x.denominator * y.denominator}};
}

Ratio operator-(const Ratio& a, const Ratio& b) { return a + Ratio{-1} * b; }

Ratio operator*(const Ratio& a, const Ratio& b) {
    return Ratio{Ratio::Value{a.value_->numerator * b.value_->numerator,
                              a.value_->denominator * b.value_->denominator}};
}

Ratio operator/(const Ratio& a, const Ratio& b) {
    const int sign = b.value_->numerator.sign();
    return a * Ratio{Ratio::Value{b.value_->denominator * sign, b.value_->numerator * sign}};
}

std::strong_ordering operator<=>(const Ratio& a, const Ratio& b) {
    return (a - b).value_->numerator.sign() <=> 0;
}

}  // namespace cbsim
