#pragma once

#include "cbsim/sim/formats/kernel/recording.hpp"
#include "cbsim/sim/linux/host/system.hpp"

#include <functional>

namespace cbsim::real {

/// Watches a thread, or all of a process's threads if `target` is a process, until it ends or
/// `keep_going` returns false. That is first called once the watching has begun.
/// With `use_tracefs` the times are the kernel's own. Without, /proc is polled: execution times
/// are still exact, but releases are good to about 0.3 ms, and shorter sleeps go unseen.
Recording record_threads(Tid target, bool use_tracefs, const std::function<bool()>& keep_going);

}  // namespace cbsim::real
