#pragma once

#include "cbsim/sim/formats/scenario/measured_times.hpp"
#include "cbsim/sim/observe/summary.hpp"

namespace cbsim {

/// The wake-up latencies that cyclictest or rtla timerlat printed, for `cbsim calibrate --from`.
/// Throws an InputError if the text is anything else, or has no sample.
std::vector<HistogramBin> read_latency_histogram(const Text& text, const TimesLayout& layout,
                                                 std::vector<std::string>& warnings);

}  // namespace cbsim
