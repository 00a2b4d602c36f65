#pragma once

#include "cbsim/sim/linux/host/system.hpp"

#include <map>

namespace cbsim::real {

using ThreadNames = std::map<Tid, std::string>;

/// A thread, or all of a process's if `target` is a process.
ThreadNames threads_of(Tid target);

/// Threads that share a name become NAME-0, NAME-1 and so on, in the order of their ids, as the
/// copies of a task are.
ThreadNames told_apart(ThreadNames names);

/// The one that a task of this name stands for. The kernel keeps only the first 15 bytes of a name.
std::optional<Tid> find_thread(const ThreadNames& distinct, const std::string& task);

}  // namespace cbsim::real
