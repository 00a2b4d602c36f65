#pragma once

// What a trial of reservations on a real program says, and what to try next.

#include "cbsim/sim/study/advice/size.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"
#include "cbsim/sim/study/watching/job_meter.hpp"

namespace cbsim {

struct Trial {
    /// By task.
    std::vector<JobCounts> counts;
    /// How long jobs were counted for.
    Duration length;
    bool had_load = false;
    bool lost_events = false;
};

enum class TrialVerdict : std::uint8_t { Holds, Late, FallsBehind, TooFewJobs };

/// By task. `origins` are the recording's, which say what rate each task keeps.
std::vector<TrialVerdict> judge_trial(const Trial& trial, const Scenario& scenario,
                                      const std::vector<TaskOrigin>& origins);

/// Where the trial saw a longer job than a task has, that becomes its longest.
void learn_from(const Trial& trial, Scenario& scenario);

/// Each further round adds more: a share for the jobs that were not seen, and a time for the
/// charges.
SizeRequest with_more_headroom(SizeRequest request, const Platform& platform,
                               unsigned failed_rounds);

}  // namespace cbsim
