#pragma once

#include "cbsim/sim/study/experiment/sweep/columns.hpp"
#include "cbsim/sim/study/experiment/sweep/results.hpp"
#include "cbsim/sim/study/experiment/sweep/study.hpp"

#include <functional>

namespace cbsim::sweep {

/// Rows count from 0: the replications of a point, then the last axis's next value.
Scenario scenario_of(const Study& study, std::uint64_t row);

// Lines of CSV, with no line end.

Header header_of(const Study& study);
/// A row that fails says so. Empty if `keep_going` ended its simulation.
std::optional<std::string> run_row(const Study& study, std::uint64_t row,
                                   const std::function<bool(Instant)>& keep_going);

}  // namespace cbsim::sweep
