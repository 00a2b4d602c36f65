#pragma once

#include "cbsim/core/model/time.hpp"

#include <chrono>
#include <functional>
#include <optional>
#include <string>

namespace cbsim::cli {

/// From now on SIGINT, SIGTERM and SIGHUP only ask the work in hand to stop.
void catch_interrupts();
bool is_interrupted();

/// The columns of the terminal on standard output, or 100.
std::size_t terminal_width();

/// What --threads says, or else the CPUs that this process may use.
std::size_t thread_count(const std::optional<std::string>& flag);

/// A line on standard error that shows how far a long job is, if that is a terminal.
class Progress {
public:
    explicit Progress(std::string_view label);
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress();

    /// `done` is from 0 to 1. Returns false once the user has interrupted.
    bool update(double done);

    /// `update`, for a run of this length.
    std::function<bool(Instant)> of_run(Duration duration);

private:
    using Clock = std::chrono::steady_clock;

    std::string label_;
    bool on_terminal_;
    bool drawn_ = false;
    Clock::time_point started_ = Clock::now();
    Clock::time_point next_draw_;
};

}  // namespace cbsim::cli
