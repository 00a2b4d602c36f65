#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/task_choice.hpp"
#include "cbsim/sim/study/experiment/compare.hpp"

namespace cbsim {

struct Verdict {
    /// The label of the best variant. Empty if no single one is.
    std::optional<std::string> best;
    std::string sentence;
    /// For a headline, in case the sentence is too long. It has no full stop.
    std::string brief{};
};

/// Ranks by whether a variant ran, then by misses, tardiness, mean response, migrations and
/// preemptions.
Verdict judge(const Comparison& comparison);

/// For a page, with charts.
Document compare_document(const Comparison& comparison);
/// For a terminal.
Document compare_report(const Comparison& comparison, const TaskChoice& choice);
Json comparison_json(const Comparison& comparison);

}  // namespace cbsim
