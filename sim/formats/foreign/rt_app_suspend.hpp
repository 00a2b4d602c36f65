#pragma once

#include "cbsim/sim/formats/foreign/rt_app_thread.hpp"

namespace cbsim::rt_app {

/// In rt-app 1.0, a `suspend` waits for a `resume` of the name that it gives. Since May 2025 it
/// waits for one of its task's own name. Chooses a reading, and says which if the two differ.
void settle_suspends(std::span<Thread> threads, const std::string& file, Reading& reading);

}  // namespace cbsim::rt_app
