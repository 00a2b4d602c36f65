#pragma once

#include "cbsim/sim/report/analysis/findings.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/invocation.hpp"

namespace cbsim {

struct AnalysisView {
    std::size_t most_tasks = 0;
    /// Adds each domain's tests, its admission, and the spread of response times.
    bool shows_steps = false;
    /// The scenario with settings under which it can be simulated, up to any miss that was found.
    Invocation runnable;
};

Document analysis_document(const Plan& plan, const Findings& findings, const AnalysisView& view);
/// For a scenario that the platform does not take at all.
Document refusal_document(const Scenario& scenario, const std::string& refusal,
                          const Invocation& typed);

}  // namespace cbsim
