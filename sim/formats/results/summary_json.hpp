#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/observe/summary.hpp"

namespace cbsim {

/// A task's measurements, or those of all tasks together.
Json measurements_json(const TaskSummary& task);

Json admission_json(const Plan& plan);

/// What `run --json` prints.
Json summary_json(const Plan& plan, const Summary& summary);

}  // namespace cbsim
