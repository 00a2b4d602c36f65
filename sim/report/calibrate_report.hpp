#pragma once

#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/study/calibration/calibration.hpp"

namespace cbsim {

/// An INI file of the kernel's `rules` and the measured settings. Where `rules` repeat a key, the
/// last one holds.
std::string profile_text(const Calibration& calibration, const std::vector<Setting>& rules);

/// `path` is where the profile went, if to a file.
std::string calibration_report(const Calibration& calibration,
                               const std::optional<std::string>& path);

Json calibration_json(const Calibration& calibration);

}  // namespace cbsim
