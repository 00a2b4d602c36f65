#pragma once

// The tests, written out line by line as a student would hand them in.

#include "cbsim/core/analysis/bounds/fixed_priority_rta.hpp"

#include <string>

namespace cbsim::analysis {

using Working = std::vector<std::string>;

Working edf_working(TaskSet tasks, std::span<const Bandwidth> fluid, std::size_t cpus);

/// Liu and Layland's bound, and Bini, Buttazzo and Buttazzo's hyperbolic one.
Working rate_monotonic_working(TaskSet tasks);

/// The iterations for a task's first job.
Working response_working(const std::string& name, const Sporadic& task,
                         std::span<const Interferer> others, Delays delays,
                         const Response& response);

}  // namespace cbsim::analysis
