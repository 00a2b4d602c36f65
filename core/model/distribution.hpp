#pragma once

#include "cbsim/core/model/time.hpp"

#include <cstddef>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

namespace cbsim {

/// Every whole nanosecond from `min` to `max` is equally likely.
struct Uniform {
    Duration min;
    Duration max;
};

/// A normal distribution, conditioned on lying in [min, max]. `mean` lies in that range.
struct Normal {
    Duration mean;
    Duration stddev;
    Duration min;
    std::optional<Duration> max;
};

/// `min` plus an exponential of mean `mean - min`, conditioned on not exceeding `max`.
struct Exponential {
    Duration mean;
    Duration min;
    std::optional<Duration> max;
};

/// Beta(alpha, beta), stretched over [min, max].
struct Beta {
    double alpha = 1;
    double beta = 1;
    Duration min;
    Duration max;
};

/// The probabilities of a finite number of outcomes.
class Weights {
public:
    /// The weights are not negative, and are scaled to sum to 1.
    explicit Weights(const std::vector<double>& weights);

    [[nodiscard]] std::size_t size() const { return cumulative_.size(); }
    [[nodiscard]] double probability(std::size_t outcome) const;
    /// The outcome that a uniform draw from [0, 1) selects.
    [[nodiscard]] std::size_t select(double draw) const;

private:
    std::vector<double> cumulative_;
};

struct Pmf {
    std::vector<Duration> values;
    Weights weights;
};

/// Measured times, used in order, and again from the first after the last.
struct Replay {
    std::shared_ptr<const std::vector<Duration>> values;
};

struct Markov;

/// A fixed time, or a way to draw one.
using Distribution =
    std::variant<Duration, Uniform, Normal, Exponential, Beta, Pmf, Replay, Markov>;

/// Draws from the current state, then moves on by that state's row. Starts in the first state.
/// No state is itself a Markov or a Replay.
struct Markov {
    std::vector<Weights> transition;
    std::vector<Distribution> states;
};

struct Bounds {
    Duration shortest;
    /// Empty if the distribution has no upper bound.
    std::optional<Duration> longest;
    /// `longest` if there is one; otherwise the stated mean (of the heaviest Markov state).
    Duration planned;
};

/// The bounds of no values at all: where a fold with `either` starts.
inline constexpr Bounds kEmptyBounds{kLongestDuration, 0_ns, 0_ns};

Bounds bounds_of(const Distribution& distribution);

/// Whether its values depend on the seed.
inline bool is_drawn(const Distribution& time) {
    return !std::holds_alternative<Duration>(time) && !std::holds_alternative<Replay>(time);
}

/// The bounds of a time that comes from `a` or from `b`.
Bounds either(const Bounds& a, const Bounds& b);

}  // namespace cbsim
