#pragma once

// A recording's threads as a user names them, and as they are found again in another run.

#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim {

/// A place in the program, which one thread fills at a time.
struct Role {
    /// No other role has it.
    std::string name;
    RealThread thread;
    /// The threads that have filled it, in order.
    std::vector<const RecordedThread*> lives;

    /// By its own name, its threads' name or one of their ids.
    [[nodiscard]] bool is_called(const std::string& word) const;
};

/// Every thread of the recording is in one. They refer to the recording.
std::vector<Role> roles_in(const Recording& recording);

/// Keeps the threads of these processes, and of those that they started. Throws an InputError if
/// one is not in the recording.
void keep_process_trees(Recording& recording, const std::vector<int>& processes);

}  // namespace cbsim
