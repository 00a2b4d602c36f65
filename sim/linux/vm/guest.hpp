#pragma once

// This program as a guest's first process. It talks to the host through two of QEMU's debug ports,
// which need no driver and raise no interrupt: a trace on one, and on the other lines of status.

#include <string_view>

namespace cbsim::real {

inline constexpr unsigned short kTracePort = 0xE9;
inline constexpr unsigned short kStatusPort = 0xEA;

/// Set on the kernel's command line: "jobs" or "switches".
inline constexpr const char* kGuestVariable = "CBSIM_GUEST";

// Each line of status starts with one of these.
/// The nanoseconds reached.
inline constexpr std::string_view kProgress = "progress ";
/// Each has a JSON string: why the run failed, why the kernel refused the tasks, or how the kernel
/// departs from the scenario.
inline constexpr std::string_view kFailed = "failed ";
inline constexpr std::string_view kRefused = "refused ";
inline constexpr std::string_view kDeparture = "departure ";
/// A JSON list with the two members of each task's Observed.
inline constexpr std::string_view kDone = "done ";

bool is_guest();

/// Runs /scenario.json and powers off.
[[noreturn]] void run_as_guest();

}  // namespace cbsim::real
