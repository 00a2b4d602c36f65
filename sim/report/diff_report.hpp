#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/study/verify/golden.hpp"

namespace cbsim {

/// The first divergence in context, then what changed for each task. `before` and `after` name
/// the two sides.
std::string change_report(const TraceChange& change, const std::string& before,
                          const std::string& after);
Json change_json(const TraceChange& change);

/// Why a golden test failed, or what an update changed. Empty if it passed.
std::string golden_details(const GoldenResult& result);

}  // namespace cbsim
