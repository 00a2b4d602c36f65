#include "cbsim/sim/study/experiment/utilizations.hpp"

#include "cbsim/core/model/error.hpp"

#include <boost/random/uniform_int_distribution.hpp>

#include <algorithm>
#include <cmath>

namespace cbsim {
namespace {

constexpr std::size_t kMostWork = 20'000'000;

// The vectors form a polytope, which is a union of cones from its centre to its facets. On a facet
// one number is 0 or 1, and the others form a smaller such polytope. Volumes follow the recurrence
// of the Irwin-Hall density, and are kept as logarithms because they span thousands of decades.
class Volumes {
public:
    Volumes(std::size_t count, double sum)
        : width_{static_cast<std::size_t>(sum) + 1},
          fraction_{sum - std::floor(sum)},
          logs_(count * width_, -HUGE_VAL) {
        logs_[0] = 0;
        for (std::size_t numbers = 2; numbers <= count; ++numbers) {
            for (std::size_t whole = 0; whole < std::min(width_, numbers); ++whole) {
                const auto [low, high] =
                    std::minmax({on_zeros(numbers, whole), on_ones(numbers, whole)});
                logs_[(numbers - 1) * width_ + whole] =
                    std::isinf(low) ? high : high + std::log1p(std::exp(low - high));
            }
        }
    }

    /// For `numbers` that sum to `whole` and the fraction.
    [[nodiscard]] double chance_of_one(std::size_t numbers, std::size_t whole) const {
        return whole == 0
                   ? 0
                   : std::exp(on_ones(numbers, whole) - logs_[(numbers - 1) * width_ + whole]);
    }

private:
    [[nodiscard]] double on_zeros(std::size_t numbers, std::size_t whole) const {
        return std::log(static_cast<double>(whole) + fraction_) +
               logs_[(numbers - 2) * width_ + whole];
    }
    [[nodiscard]] double on_ones(std::size_t numbers, std::size_t whole) const {
        return whole == 0 ? -HUGE_VAL
                          : std::log(static_cast<double>(numbers - whole) - fraction_) +
                                logs_[(numbers - 2) * width_ + whole - 1];
    }

    std::size_t width_;
    double fraction_;
    std::vector<double> logs_;
};

/// The largest of `count` fractions.
double draw_largest(std::size_t count, RandomStream& random) {
    return std::pow(draw_fraction(random), 1 / static_cast<double>(count));
}

}  // namespace

std::vector<double> uunifast_discard(std::size_t count, double sum, RandomStream& random) {
    std::vector<double> shares(count);
    for (std::size_t work = 0; work < kMostWork; work += count) {
        double left = sum;
        for (std::size_t i = 0; i < count; ++i) {
            const double rest = i + 1 < count ? left * draw_largest(count - 1 - i, random) : 0;
            shares[i] = left - rest;
            left = rest;
        }
        if (std::ranges::max(shares) <= 1) {
            return shares;
        }
    }
    throw InputError{
        "at this utilization uunifast almost never draws a set in which every task is within its "
        "limit; use the method randfixedsum"};
}

std::vector<double> rand_fixed_sum(std::size_t count, double sum, RandomStream& random) {
    std::vector<double> shares(count, 1.0);
    if (sum >= static_cast<double>(count)) {
        return shares;
    }
    auto whole = static_cast<std::size_t>(sum);
    if (count * (whole + 1) > kMostWork) {
        throw InputError{
            "this set is too large for randfixedsum, where tasks times utilization must be at most "
            "2e7; use the method uunifast"};
    }
    const Volumes volumes{count, sum};
    double base = 0;
    double scale = 1;
    for (std::size_t numbers = count; numbers > 1; --numbers) {
        const bool is_one = draw_fraction(random) < volumes.chance_of_one(numbers, whole);
        const double outward = draw_largest(numbers - 1, random);
        base += scale * (1 - outward) * sum / static_cast<double>(numbers);
        scale *= outward;
        shares[numbers - 1] = base + (is_one ? scale : 0);
        sum -= is_one ? 1 : 0;
        whole -= is_one ? 1 : 0;
    }
    shares[0] = base + scale * sum;
    // std::shuffle differs between standard libraries.
    for (std::size_t i = count - 1; i > 0; --i) {
        std::swap(shares[i],
                  shares[boost::random::uniform_int_distribution<std::size_t>{0, i}(random)]);
    }
    return shares;
}

}  // namespace cbsim
