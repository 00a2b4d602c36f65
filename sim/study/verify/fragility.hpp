#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/study/verify/validate.hpp"

#include <functional>

namespace cbsim {

/// A change of a few microseconds, such as any real machine makes.
struct Nudge {
    /// Period moves a reservation's period and deadline. Work is for one job only.
    enum class Kind : std::uint8_t { Runtime, Release, Period, Work };

    Kind kind = Kind::Runtime;
    TaskId task{};
    Duration by;
    /// Empty for all of them.
    std::optional<std::uint64_t> job;
};

/// Why a difference from the simulation need not be a wrong prediction.
struct Fragility {
    /// With these, the simulation does as the kernel did up to and including the job that differed.
    std::vector<Nudge> nudges;
    /// Of the whole run, with them.
    Agreement agreement;
};

/// Empty if no nudge that was tried explains `difference`, the first job beyond the tolerance.
std::optional<Fragility> find_fragility(const Plan& plan, const FinishTimes& actual,
                                        const JobPair& difference, Duration tolerance,
                                        const std::function<bool()>& keep_going = {});

}  // namespace cbsim
