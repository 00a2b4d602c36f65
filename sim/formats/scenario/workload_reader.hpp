#pragma once

#include "cbsim/core/model/workload.hpp"
#include "cbsim/sim/formats/scenario/distribution_reader.hpp"

namespace cbsim {

/// The keys of a task that say when its jobs come and what they do. Fills in no deadline.
Workload read_workload(const Field& task, DistributionReader& distributions);

}  // namespace cbsim
