#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/live/program.hpp"
#include "cbsim/sim/study/advice/tuning.hpp"

#include <functional>

namespace cbsim::real {

struct TrialOptions {
    Duration length;
    /// Whether busy loops and a fork loop run meanwhile.
    bool makes_load = true;
    /// Told the share that is done. The trial ends if it returns false.
    std::function<bool(double)> keep_going;
};

/// Gives the program the plan's reservations, counts its jobs until the time is over or the program
/// ends, and puts all back. It needs tracefs. Throws an InputError if some task has no thread, and
/// a Refusal if the kernel does not take the reservations.
Trial run_trial(const Plan& plan, RunningProgram& program, const TrialOptions& options);

}  // namespace cbsim::real
