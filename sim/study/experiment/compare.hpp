#pragma once

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"

namespace cbsim {

/// One side of a comparison: settings on top of the shared ones.
struct Variant {
    std::string label;
    std::vector<Setting> settings;
};

/// "key=a,b,c" gives three variants.
std::vector<Variant> parse_axis(std::string_view axis, const std::string& origin);

/// Every combination of one variant from each axis.
std::vector<Variant> combine(const std::vector<std::vector<Variant>>& axes);

struct Outcome {
    std::string label;
    /// Why it could not run, if there is no plan.
    std::string refusal;
    std::optional<Plan> plan;
    Summary summary;
    /// The totals of the same run on the seeds that follow.
    std::vector<TaskSummary> repeats{};
};

struct Comparison {
    std::string name;
    std::vector<Outcome> outcomes;
};

/// Plans each variant. One that the platform refuses is an outcome, not an error.
Comparison plan_comparison(const ScenarioFile& file, const std::vector<Setting>& shared,
                           const std::vector<Variant>& variants);

}  // namespace cbsim
