#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/linux/host/process.hpp"

namespace cbsim::cli {

/// The program that `record`, `apply` or `adapt` watches: one that runs, or a command to start.
class LiveTarget {
public:
    void declare(Flags& flags);

    [[nodiscard]] bool is_given() const { return pid_ || !command_.empty(); }
    [[nodiscard]] bool is_command() const { return !command_.empty(); }

    /// A command is started, but held until the first `keep_going`.
    real::Tid attach();
    /// False once the user interrupts, or --duration is over.
    bool keep_going();

private:
    std::optional<std::string> pid_;
    std::vector<std::string> command_;
    std::optional<std::string> duration_;
    std::optional<real::Process> process_;
    Duration length_ = kLongestDuration;
    std::optional<Duration> started_;
};

}  // namespace cbsim::cli
