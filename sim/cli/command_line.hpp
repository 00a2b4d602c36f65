#pragma once

namespace cbsim {

/// Does what the cbsim program does with these arguments, and returns its exit status. Call it
/// once, from `main`, after registering any policies. It sets the process's signal handlers.
int run_command_line(int argc, char** argv);

}  // namespace cbsim
