#pragma once

#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/linux/host/journal.hpp"
#include "cbsim/sim/linux/live/program.hpp"

namespace cbsim::cli {

/// The program that a command watches or changes: one that runs, or a command to start.
class LiveTarget {
public:
    void declare(Flags& flags, const std::string& duration_help =
                                   "Stop after this long (default: when it ends, or on Ctrl-C)");
    /// For a command that starts no program.
    void declare_running(Flags& flags, const std::string& duration_help);

    [[nodiscard]] bool is_command() const { return !command_.empty(); }
    /// What --pid and --duration say.
    [[nodiscard]] std::vector<int> ids() const;
    [[nodiscard]] std::optional<Duration> duration() const;
    /// Those of --pid. Throws an InputError if one is not running.
    [[nodiscard]] std::vector<real::Tid> running_threads() const;
    /// The arguments that name the program, for a shell.
    [[nodiscard]] std::string arguments() const;

    /// A command is started, but held until the first `keep_going`. Any earlier start is ended.
    /// With `output`, what it prints goes there.
    real::RunningProgram& attach(std::optional<int> output = {});
    /// For a command that works on a single thread.
    real::Tid attach_one();
    void detach() { program_.reset(); }
    /// False once the user interrupts, or --duration and `extra` are over.
    bool keep_going(Duration extra = {});

private:
    std::vector<std::string> pids_;
    std::vector<std::string> command_;
    std::optional<std::string> duration_;
    std::optional<real::RunningProgram> program_;
    Duration length_;
    std::optional<Duration> started_;
};

/// Prints what was put back, and what could not be.
Exit report_clean_up(const real::CleanUp& report, const Output& output,
                     const std::string& if_nothing);

}  // namespace cbsim::cli
