#pragma once

// What `analyze` concludes, for its report and its JSON alike.

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/sim/study/advice/refute.hpp"

namespace cbsim {

/// What the tests promise, and what a search found where they do not.
struct Findings {
    analysis::Analysis analysis;
    std::optional<Refutation> refutation;
    /// Shows the refutation's witness.
    std::string command;
};

bool is_refuted(const Findings& findings, std::size_t task);
/// For output: empty if that is undecided.
std::optional<bool> is_schedulable(const Findings& findings);
/// Why a task is not guaranteed.
std::string reason_of(const analysis::TaskResult& task, const Scenario& scenario);

/// Wordings for the headline, the fullest first.
std::vector<std::string> analysis_wordings(const Plan& plan, const Findings& findings);
/// For a scenario that the platform does not take at all.
inline constexpr const char* kRefusedWording =
    "Not guaranteed: the platform refuses this set of tasks";

/// For JSON: the fullest wording, with the machine and all that was assumed.
std::string verdict_of(const Plan& plan, const Findings& findings);
std::string refusal_verdict(const Scenario& scenario);

}  // namespace cbsim
