#pragma once

#include "cbsim/core/analysis/answer.hpp"
#include "cbsim/core/analysis/reasons.hpp"
#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// A clause that follows the name of a task or a domain, with no full stop.
std::string describe(const analysis::Reason& reason, const Scenario& scenario);

/// As JSON has an answer: true, false, or null for undecided.
constexpr std::optional<bool> truth_of(analysis::Answer answer) {
    return answer == analysis::Answer::Undecided ? std::nullopt
                                                 : std::optional{answer == analysis::Answer::Yes};
}

}  // namespace cbsim
