#pragma once

#include "cbsim/core/model/distribution.hpp"

#include <vector>

namespace cbsim::analysis {

/// The probability of each whole number of units, from 0.
using Masses = std::vector<double>;

/// The longest time; if there is none, one that is exceeded with a probability below 1e-14.
Duration practical_maximum(const Distribution& distribution);

/// The long-run mean, in nanoseconds.
double mean_of(const Distribution& distribution);

// For these two a Replay is its values in any order, and a Markov its long-run mixture.

/// Of ceil(time / unit).
Masses rounded_up(const Distribution& distribution, Duration unit);
/// Of min(floor(time / unit), most).
Masses rounded_down(const Distribution& distribution, Duration unit, std::size_t most);

/// Of the sum of two independent numbers.
Masses convolve(const Masses& a, const Masses& b);

/// The share of its time that the chain, from its first state, spends in each.
std::vector<double> long_run_shares(const std::vector<Weights>& transition);

}  // namespace cbsim::analysis
