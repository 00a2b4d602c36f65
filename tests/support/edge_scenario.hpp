#pragma once

#include "cbsim/core/rules/plan.hpp"

namespace cbsim::test {

/// A set near the edges of the analysis, under one of the shipped profiles or none: runtimes within
/// a microsecond of the work, D < P, sleeps, chains, reclaiming, ticks and overheads. Empty if the
/// platform refuses it.
std::optional<Plan> edge_plan(std::uint64_t seed);

}  // namespace cbsim::test
