#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/task_choice.hpp"
#include "cbsim/sim/study/experiment/compare.hpp"

namespace cbsim {

struct Verdict {
    /// Empty if no single variant is the best.
    std::optional<std::string> best;
    std::string sentence;
};

/// Ranks by whether a variant ran, then by misses, tardiness, mean response, migrations and
/// preemptions.
Verdict judge(const Comparison& comparison);

Document compare_document(const Comparison& comparison);
std::string compare_report(const Comparison& comparison, const TaskChoice& choice);
Json comparison_json(const Comparison& comparison);

}  // namespace cbsim
