#pragma once

// Response-time analysis for fixed priorities on one CPU (Joseph and Pandya, 1986), over the whole
// busy window, so for any deadline (Lehoczky, 1990), and with release jitter.
// Assumes independent sporadic tasks that do not suspend. Exact if nothing blocks.

#include "cbsim/core/analysis/sporadic.hpp"

namespace cbsim::analysis {

struct Interferer {
    Sporadic task;
    /// How late its work can be, so that two jobs come closer than a period.
    Duration jitter;
    /// The part of each job's time that the tasks which it preempts spend on switching back.
    Duration switches{};
};

/// What can hold a task up, beside the work of others.
struct Delays {
    /// It comes once in a busy window.
    Duration blocking{};
    /// How late its own release can be. Its response and deadline count from before that.
    Duration jitter{};
};

struct Response {
    Answer meets_deadline = Answer::Undecided;
    /// Also past the deadline, if the busy window soon ends.
    std::optional<Duration> bound;
};

/// `others` are all that can run while the task waits.
Response fixed_priority_response(const Sporadic& task, std::span<const Interferer> others,
                                 Delays delays, WorkLimit& limit);

}  // namespace cbsim::analysis
