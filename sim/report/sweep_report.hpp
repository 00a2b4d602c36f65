#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/experiment/sweep/digest.hpp"

namespace cbsim {

/// A chart for each measure, along the axis that has the most values.
std::vector<Chart> sweep_charts(const sweep::Digest& digest);

Document sweep_document(const sweep::Digest& digest, const std::string& name);
Json sweep_json(const sweep::Digest& digest);
/// A row for each point.
std::string sweep_summary_csv(const sweep::Digest& digest);

}  // namespace cbsim
