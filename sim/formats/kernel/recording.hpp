#pragma once

// From a program's observed bursts of work to a scenario.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/kernel/bursts.hpp"

namespace cbsim {

/// The threads of a kernel trace that have one of these names or ids. With none, its only thread;
/// if it has several, the InputError lists them.
Recording read_recording(const std::string& path, const std::vector<std::string>& threads);

/// Removes each thread's first job, and any quick bursts before it: a program's start is not one of
/// its jobs.
Recording without_start_up(Recording recording);

/// A task for each thread with three jobs or more. Bursts less than `min_gap` after a job's start
/// belong to that job. Throws an InputError if no thread has that many.
Scenario recorded_scenario(const Recording& recording, Duration min_gap);

}  // namespace cbsim
