#pragma once

// What a page or a picture draws, and what it leads with.

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/timeline.hpp"
#include "cbsim/sim/report/task_choice.hpp"
#include "cbsim/sim/report/window.hpp"

#include <string>
#include <vector>

namespace cbsim {

struct DrawnRun {
    std::string label;
    const Setup* setup;
    const Timeline* timeline;
    Summary summary{};
    /// Null unless it was just simulated.
    const Plan* plan = nullptr;
};

/// Runs of the same tasks, on one time axis.
struct Scene {
    std::vector<DrawnRun> runs{};
    /// If the user chose one.
    std::optional<Window> window{};
    TaskChoice tasks{};

    /// The one with the worst miss, or null if nothing was missed.
    [[nodiscard]] const DrawnRun* worst_run() const;
    /// The user's; else what surrounds the worst miss; else the first periods.
    [[nodiscard]] Window opening_window() const;
    /// Those that miss come first, and the one with the worst miss is never left out.
    [[nodiscard]] std::vector<std::size_t> rows(const TaskChoice& choice) const;
};

}  // namespace cbsim
