#pragma once

#include "cbsim/sim/linux/live/program.hpp"

#include <csignal>

namespace cbsim::real {

/// While it lives, the signals that are sent to this process go to a command instead. Make it after
/// the command has been started, and before any thread.
class SignalRelay {
public:
    explicit SignalRelay(RunningProgram& command);
    SignalRelay(const SignalRelay&) = delete;
    SignalRelay& operator=(const SignalRelay&) = delete;
    ~SignalRelay();

    /// Sleeps for this long, or until a signal comes or a child ends.
    void wait(Duration time);
    /// Whether one of the signals asked the command to end.
    [[nodiscard]] bool was_asked_to_end() const { return was_asked_to_end_; }

private:
    RunningProgram& command_;
    sigset_t signals_{};
    sigset_t blocked_before_{};
    bool was_asked_to_end_ = false;
};

}  // namespace cbsim::real
