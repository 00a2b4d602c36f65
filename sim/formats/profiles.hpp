#pragma once

#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

namespace cbsim {

/// The files of configs/, each under its file name. They are compiled in, so that a program finds
/// them wherever it runs.
std::vector<Text> shipped_profiles();

std::vector<Setting> parse_profile(const Text& text);

}  // namespace cbsim
