#pragma once

#include "cbsim/sim/formats/json_output.hpp"
#include "cbsim/sim/report/table.hpp"
#include "cbsim/sim/study/compare.hpp"

namespace cbsim {

struct Verdict {
    /// Empty if no single variant is the best.
    std::optional<std::string> best;
    std::string sentence;
};

/// Ranks by whether a variant ran, then by misses, tardiness, mean response, migrations and
/// preemptions.
Verdict judge(const Comparison& comparison);

/// A column for each variant.
Table totals_table(const Comparison& comparison);
/// Each task's misses and worst response under each variant that ran.
Table per_task_table(const Comparison& comparison, std::size_t most_tasks);

std::string compare_report(const Comparison& comparison, std::size_t most_tasks);
Json comparison_json(const Comparison& comparison);

}  // namespace cbsim
