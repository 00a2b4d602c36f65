#pragma once

#include "cbsim/core/rules/plan.hpp"

#include <cstdint>
#include <vector>

namespace cbsim::test {

struct Schedule {
    /// For each nanosecond and CPU, the task that runs, or -1.
    std::vector<int> occupants;
    /// For each task, when each job finished; minus that for a job that was dropped.
    std::vector<std::vector<std::int64_t>> endings;
};

/// docs/rules.md, a nanosecond at a time, with no timer and no queue. Of the product it uses only
/// the job source and the placement.
Schedule simulate_naively(const Plan& plan);

/// The same for docs/sharing.md. It gives when each task's jobs finished.
std::vector<std::vector<std::int64_t>> finish_naively(const Plan& plan);

}  // namespace cbsim::test
