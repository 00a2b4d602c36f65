#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/scenario/distribution_reader.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"

#include <map>

namespace cbsim {

/// The tasks that a name stands for: one, or all the copies that "count" made.
struct TaskRange {
    std::size_t first = 0;
    std::size_t count = 0;
};
using TaskNames = std::map<std::string, TaskRange, std::less<>>;

/// Reads "tasks" into `scenario`, with every default filled in.
TaskNames read_tasks(const Field& list, const ResolvedSettings& settings,
                     DistributionReader& distributions, Scenario& scenario);

}  // namespace cbsim
