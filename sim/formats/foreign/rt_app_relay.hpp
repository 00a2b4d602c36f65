#pragma once

// A simulated task exists from the start, and keeps its policy and CPUs. So semaphores stand in for
// what an rt-app thread can do beyond that.

#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

namespace cbsim::rt_app {

/// Adds a thread for each that a `fork` can start, which first waits for that.
void add_forked(std::vector<Thread>& threads, const Field& tasks, Reading& reading);

/// A thread for each policy, reservation and CPU list of this one's phases. They run in turn.
std::vector<Thread> split_at_changes(const Thread& thread, const Field& place, Reading& reading);

}  // namespace cbsim::rt_app
