#pragma once

// Draws `count` numbers from 0 to 1 that sum to `sum`, every such vector being equally likely.

#include "cbsim/core/jobs/random.hpp"

#include <vector>

namespace cbsim {

/// Bini and Buttazzo (2005), discarding as Davis and Burns (2009) do. Throws an InputError if
/// nearly every draw is discarded.
std::vector<double> uunifast_discard(std::size_t count, double sum, RandomStream& random);

/// Stafford (2006), brought to scheduling by Emberson, Stafford and Davis (2010).
std::vector<double> rand_fixed_sum(std::size_t count, double sum, RandomStream& random);

}  // namespace cbsim
