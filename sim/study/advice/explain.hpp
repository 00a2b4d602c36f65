#pragma once

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/observe/breakdown.hpp"
#include "cbsim/sim/observe/stages.hpp"
#include "cbsim/sim/study/advice/diagnose.hpp"
#include "cbsim/sim/study/advice/step_progress.hpp"

namespace cbsim {

/// A change, and what a second simulation showed of it.
struct Proposal {
    /// As an imperative: "raise the runtime of ...".
    std::string change;
    Duration response;
    std::uint64_t task_misses = 0;
    std::uint64_t all_misses = 0;
    /// The change itself: settings, or how the late job's task is scheduled.
    std::vector<Setting> settings{};
    std::optional<Scheduling> scheduling{};
};

struct Explanation {
    Plan plan;
    Summary summary;
    JobStory story;
    Cause cause = Cause::None;
    /// The best change that was tried. It must shorten the job, give the job's task fewer misses,
    /// and give the whole set no more misses.
    std::optional<Proposal> proposal;
    std::size_t changes_tried = 0;
    /// The longest latency among the jobs that were asked about, if any of them has one.
    std::optional<ChainStory> chain{};
};

struct ExplainRequest {
    std::vector<Setting> settings;
    /// Without these, the worst job of all, or of the task.
    std::optional<std::string> task;
    std::optional<std::uint64_t> job;
    StepProgress progress = ignore_progress;
};

Explanation explain(const ScenarioFile& file, const ExplainRequest& request);

}  // namespace cbsim
