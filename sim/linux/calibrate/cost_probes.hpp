#pragma once

// Each of these runs on the calling thread, below every real-time task but those of
// priority 1. Each changes that thread's affinity, and returns once `stop` is requested.

#include "cbsim/sim/study/calibration/calibration.hpp"

#include <stop_token>

namespace cbsim::real {

/// Spins on `cpu` and reads the clock. A gap in which no other task ran was an interrupt, a
/// softirq, firmware or a hypervisor.
Interruptions watch_interruptions(int cpu, const std::stop_token& stop);

/// The CPU time that it takes to hand `cpu` to another thread.
Samples time_switches(int cpu, const std::stop_token& stop);

/// The CPU time that it takes to move from one CPU to the other. Refilling caches is left out.
Samples time_moves(int one, int other, const std::stop_token& stop);

}  // namespace cbsim::real
