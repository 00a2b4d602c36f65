#pragma once

#include "cbsim/sim/formats/scenario/measured_times.hpp"
#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/study/calibration/calibration.hpp"

#include <functional>

namespace cbsim::real {

/// A shorter calibration sees too few wake-ups.
inline constexpr Duration kShortestCalibration = 1_s;

struct MachineProfile {
    Calibration calibration;
    /// The kernel's rules and what was measured, to apply to a scenario. Each key comes once.
    std::vector<Setting> settings;
    /// The same as an INI file, with how and when it was measured.
    std::string text;
};

/// Measures this machine for about `duration`, as it is loaded now or under a `Load`. It changes
/// nothing that outlasts the call.
///
/// `keep_going` is told the share that is done, many times a second. Throws a Refusal if that
/// returns false, or if the kernel allows no deadline thread.
MachineProfile calibrate(Duration duration, bool makes_load,
                         const std::function<bool(double)>& keep_going = {});

/// The profile of another machine, from what cyclictest or rtla timerlat printed there.
MachineProfile calibrate_from(const Text& histogram, const TimesLayout& layout);

}  // namespace cbsim::real
