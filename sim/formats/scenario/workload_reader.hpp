#pragma once

#include "cbsim/core/model/workload.hpp"
#include "cbsim/sim/formats/scenario/distribution_reader.hpp"
#include "cbsim/sim/formats/scenario/resource_reader.hpp"

namespace cbsim {

struct StepReaders {
    DistributionReader& distributions;
    ResourceReader& resources;
};

/// The keys of a task that say when its jobs come and what they do. Fills in no deadline, and
/// leaves the sources in "after" to the caller.
Workload read_workload(const Field& task, const StepReaders& readers);

/// Whether the task has "deadline": "none".
bool says_no_deadline(const Field& task);

}  // namespace cbsim
