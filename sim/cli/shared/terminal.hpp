#pragma once

#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/report/terminal/time_left.hpp"
#include "cbsim/sim/study/advice/step_progress.hpp"

#include <chrono>
#include <functional>
#include <optional>
#include <string>

namespace cbsim::cli {

/// After this call, SIGINT, SIGTERM and SIGHUP only ask the work in hand to stop.
void catch_interrupts();
bool is_interrupted();

/// The columns of the terminal on standard output, or 100.
std::size_t terminal_width();
/// The same for a terminal. Lines that go to a file or a pipe are not folded, so that grep works.
std::size_t width_to_fold_at();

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
    /// `update`, for work in named steps. The share and the estimate are those of the step.
    StepProgress of_steps();

private:
    using Clock = std::chrono::steady_clock;

    std::string label_;
    std::string step_;
    TimeLeft time_left_;
    bool on_terminal_;
    bool drawn_ = false;
    Clock::time_point started_ = Clock::now();
    Clock::time_point next_draw_;
};

}  // namespace cbsim::cli
