#pragma once

// What the parts of the size report share.

#include "cbsim/sim/formats/settings.hpp"
#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// With its new reservation.
const Task& task_of(const SizeStudy& study, const SizedTask& sized);
double share_of(const Reservation& reservation);

/// The printable names of the sized tasks that pass the test.
std::vector<std::string> sized_where(const SizeStudy& study,
                                     const std::function<bool(const SizedTask&)>& test);

/// Whether the sizes held in simulation, and on the kernel if one was tried.
bool has_advice(const SizeStudy& study);
/// Whether the runtime just equals the longest job, which leaves nothing for a real machine's
/// overheads.
bool has_no_spare_runtime(const Task& task);
/// What was added to a runtime so that Linux's rounding of budgets does no harm.
Duration rounding_of(const SizeStudy& study, const SizedTask& sized);
/// Why that was added, as a clause that follows the amount.
inline constexpr std::string_view kWhyRounding =
    "so that no job leaves under 1024ns of budget, which can make Linux run tasks in the wrong "
    "order";

/// The runtime that is recommended, less the least one that meets the target.
Duration margin_of(const SizeStudy& study, const SizedTask& sized);

/// "no miss", "at most 1% misses and a latency of at most 30ms".
std::string describe(const Target& target);
/// "2 CPUs (--cpus 2)".
std::string describe(const SizeRemedy& remedy);
Setting setting_of(const SizeRemedy& remedy);

}  // namespace cbsim
