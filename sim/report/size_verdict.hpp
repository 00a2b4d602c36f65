#pragma once

#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// What the reservations achieve and take; or why there are none, and what would help.
std::string size_verdict(const SizeStudy& study);

/// What a confirmed study's advice includes, rests on and leaves open, a sentence or two for each.
std::vector<std::string> size_notes(const SizeStudy& study);

/// A time, "never" or "-".
std::string catch_up_text(const SizedTask& sized);

bool is_recommended(const SizeStudy& study, const SizedTask& sized);

/// What a real machine would make of a runtime with no room to spare.
std::optional<std::string> caution_for(const Task& task);

/// A clause about the task, with what to do.
std::string describe(SizeObstacle obstacle);

/// Each of the study's remedies, with its flag.
std::vector<std::string> remedies_of(const SizeStudy& study);

}  // namespace cbsim
