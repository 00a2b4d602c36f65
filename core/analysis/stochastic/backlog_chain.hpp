#pragma once

// The steady state of w' = max(0, w + x), where the step x depends on a Markov chain's state.
//
// It factors the steps' generating function, I - A(z) = (I - R(z)) (I - G(z)), into a rising and a
// falling part by fixed-point iteration (Grassmann and Jain, 1989, with matrices for numbers).
// Then Pr{w = n} = sum over k of Pr{w = n - k} R_k, so the chain is never cut short.
// Assumes that the mean step is negative.

#include "cbsim/core/analysis/stochastic/discretize.hpp"

#include <optional>

namespace cbsim::analysis {

struct BacklogChain {
    /// For each state, the masses of x + `largest_fall`.
    std::vector<Masses> steps;
    std::size_t largest_fall = 0;
    std::vector<Weights> transition;
};

/// For each state, the masses of being in it with w = 0, 1, ... below `levels`.
/// Empty if the iteration does not converge within its work limit.
std::optional<std::vector<Masses>> steady_state(const BacklogChain& chain, std::size_t levels);

}  // namespace cbsim::analysis
