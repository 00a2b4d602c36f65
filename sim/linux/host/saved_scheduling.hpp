#pragma once

// A thread's scheduling as a line of text, from which it can be put back exactly. It covers
// policies that a scenario lacks, an ordinary thread's own slice, and the timer slack, which a
// real-time policy resets.

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// Empty if the thread is gone.
std::string saved_scheduling(Tid thread);
/// Returns 0 or the errno.
int restore_scheduling(Tid thread, const std::string& saved);
/// The shell command that gives the thread that policy again.
std::string restoring_command(Tid thread, const std::string& saved);

}  // namespace cbsim::real
