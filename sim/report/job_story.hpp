#pragma once

// Where a job's time went and why it was late, in the words of `explain` and of pages.

#include "cbsim/sim/study/advice/diagnose.hpp"

#include <string>

namespace cbsim {

struct TimePart {
    std::string label;
    Duration time;
    /// The task that ran instead, or held the lock.
    std::optional<TaskId> culprit{};
};

/// The tasks that a job waited behind, the longest wait first.
std::vector<std::pair<TaskId, Duration>> rivals_of(const Breakdown& time);

/// The parts add up to the total, and none is 0.
std::vector<TimePart> parts_of(const Breakdown& time, const Setup& setup);

std::string describe(Cause cause, const JobStory& story, const Setup& setup,
                     const Summary& summary);

}  // namespace cbsim
