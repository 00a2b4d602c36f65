#pragma once

// Response-time analysis for fixed priorities on one CPU (Joseph and Pandya, 1986), over the whole
// busy window, so for any deadline (Lehoczky, 1990).
// Assumes independent sporadic tasks that do not suspend. Exact if nothing has jitter or blocks.

#include "cbsim/core/analysis/sporadic.hpp"

namespace cbsim::analysis {

struct Interferer {
    Sporadic task;
    /// How late its work can be, so that two jobs come closer than a period.
    Duration jitter;
};

struct Response {
    Answer meets_deadline;
    /// Also past the deadline, if the busy window soon ends.
    std::optional<Duration> bound;
};

/// `others` are all that can run while the task waits; `blocking` comes once in a busy window.
Response fixed_priority_response(const Sporadic& task, std::span<const Interferer> others,
                                 Duration blocking, WorkLimit& limit);

}  // namespace cbsim::analysis
