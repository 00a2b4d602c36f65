#pragma once

#include "cbsim/core/analysis/answer.hpp"
#include "cbsim/core/analysis/reasons.hpp"
#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// What stands in the way, and what to do if anything helps. It follows the names of one or more
/// tasks or domains, and has no final full stop.
std::string describe(const analysis::Reason& reason, const Scenario& scenario);

/// As JSON has an answer: true, false, or null for undecided.
constexpr std::optional<bool> truth_of(analysis::Answer answer) {
    return answer == analysis::Answer::Undecided ? std::nullopt
                                                 : std::optional{answer == analysis::Answer::Yes};
}

}  // namespace cbsim
