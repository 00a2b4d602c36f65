#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/advice/refute.hpp"

namespace cbsim {

/// What the tests promise, and what a search found where they do not.
struct Findings {
    analysis::Analysis analysis;
    std::optional<Refutation> refutation;
    /// Shows the refutation's witness.
    std::string command;
};

Document analysis_document(const Plan& plan, const Findings& findings, std::size_t most_tasks);
Json analysis_json(const Plan& plan, const Findings& findings);

// For a scenario that the platform does not take at all.
Document refusal_document(const Scenario& scenario, const std::string& refusal);
Json refusal_json(const Scenario& scenario, const std::string& refusal);

}  // namespace cbsim
