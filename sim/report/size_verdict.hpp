#pragma once

#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// What the reservations achieve and take, or that there are none: wordings for a headline, the
/// fullest first.
std::vector<std::string> size_wordings(const SizeStudy& study);
/// For a study that is not confirmed: what stands in the way, and what would help.
std::vector<std::string> failure_notes(const SizeStudy& study);
/// For one that is: what its advice includes, rests on and leaves open.
std::vector<std::string> advice_notes(const SizeStudy& study);

/// Which tasks cannot be sized, and why: a sentence for each kind of obstacle.
std::vector<std::string> obstacle_notes(const SizeStudy& study);

/// The fullest wording with the scenario's assumptions, and then any `failure_notes`.
std::string size_verdict(const SizeStudy& study);
/// The machine that the advice is for, and then the `advice_notes`.
std::vector<std::string> size_notes(const SizeStudy& study);

/// A time, "never" or "-".
std::string catch_up_text(const SizedTask& sized);

/// A clause about the task, with what to do.
std::string describe(SizeObstacle obstacle);

}  // namespace cbsim
