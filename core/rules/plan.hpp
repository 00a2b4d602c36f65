#pragma once

#include "cbsim/core/model/admission.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/core/model/setup.hpp"

#include <optional>
#include <string>
#include <vector>

namespace cbsim {

/// A scenario whose tasks are placed and admitted: what a backend runs.
struct Plan {
    Scenario scenario;
    Setup setup;
    std::vector<Admission> admission;
    std::vector<std::string> warnings;
    /// The heuristic that placed the tasks, if the platform's own found no partition.
    std::optional<Fit> fallback_fit{};
};

/// Throws a Refusal if no partition fits, if Linux's rules do not allow a task's parameters, or
/// if admission fails and is set to reject. Throws an InputError if the scenario is not whole.
Plan make_plan(Scenario scenario);

}  // namespace cbsim
