#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/scenario/task_names.hpp"
#include "cbsim/sim/formats/scenario/workload_reader.hpp"

namespace cbsim {

/// Reads "tasks" into `scenario`, with every default filled in.
TaskNames read_tasks(const Field& list, const ResolvedSettings& settings,
                     const StepReaders& readers, Scenario& scenario);

}  // namespace cbsim
