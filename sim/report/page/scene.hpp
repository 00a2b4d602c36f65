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
    /// Null for a stored trace or a real kernel's run, whose misses are given no cause.
    const Plan* plan = nullptr;
};

/// Runs of the same tasks, on one time axis.
struct Scene {
    std::vector<DrawnRun> runs{};
    /// From --window.
    std::optional<Window> window{};
    TaskChoice tasks{};
    /// The commands that make this scene again, and that explain its jobs, as a shell takes them
    /// and without the flags for pictures. Empty if they are not known.
    std::string command{};
    std::string explain_command{};

    /// The run with the worst miss, or null if nothing was missed.
    [[nodiscard]] const DrawnRun* worst_run() const;
    /// --window; else what surrounds the worst miss; else the first periods or wake-ups.
    [[nodiscard]] Window opening_window() const;
    /// The tasks to draw. Tasks that miss come first, and the worst miss is never left out.
    [[nodiscard]] std::vector<std::size_t> rows(const TaskChoice& choice) const;
};

}  // namespace cbsim
