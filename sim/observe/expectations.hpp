#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/observe/summary.hpp"

#include <optional>
#include <string>
#include <vector>

namespace cbsim {

/// Empty if it was not observed, or if no job finished to be measured.
std::optional<Measurement> measure(const TaskSummary& task, Metric metric);

/// A line for each of the scenario's expectations that the run did not meet.
std::vector<std::string> failed_expectations(const Scenario& scenario, const Summary& summary);

}  // namespace cbsim
