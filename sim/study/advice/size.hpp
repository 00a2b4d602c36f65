#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/analysis/sizing.hpp"
#include "cbsim/sim/engine/simulate.hpp"

namespace cbsim {

struct SizedTask {
    TaskId task{};
    analysis::Sizing sizing;
};

struct SizeStudy {
    analysis::SizingGoal goal;
    Bandwidth headroom;
    std::vector<SizedTask> tasks;
    /// With the new reservations, where there are some.
    Scenario updated;
    /// Why the platform does not take it, if there is no plan.
    std::string refusal;
    std::optional<Plan> plan;
    /// Whether every domain serves its reservations, as the sizes assume.
    analysis::Answer served;
    /// Of a run that is long enough to see the target.
    Summary confirmation;
};

/// Sizes the named tasks, or else every deadline task. `headroom` is added to each runtime.
SizeStudy size_tasks(Scenario scenario, const std::vector<std::string>& names,
                     const analysis::SizingGoal& goal, Bandwidth headroom);

}  // namespace cbsim
