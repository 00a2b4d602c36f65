#pragma once

// Quick Processor-demand Analysis (Zhang and Burns, 2009): EDF on one CPU meets every deadline if,
// and only if, no interval's demand exceeds its length.
// Assumes independent sporadic tasks that do not suspend; any deadlines.

#include "cbsim/core/analysis/sporadic.hpp"

namespace cbsim::analysis {

/// `fluid` are shares that may be demanded of any interval, however short. With them the test is
/// sufficient only.
Answer qpa(TaskSet tasks, std::span<const Bandwidth> fluid = {});

/// The shortest interval whose demand exceeds it. Empty if there is none, or none is found soon.
std::optional<Duration> first_overload(TaskSet tasks, std::span<const Bandwidth> fluid);

}  // namespace cbsim::analysis
