#pragma once

#include "cbsim/sim/linux/live/applier.hpp"

#include <functional>

namespace cbsim::real {

/// Keeps a plan in force on a program whose threads come and go, and puts all back when it goes.
///
/// Until every task has had a thread, it is all or nothing: a refusal undoes every change. The
/// recorded threads of a command get their settings as they appear, and any others all at once.
class Keeper {
public:
    using Log = std::function<void(const std::string&)>;

    /// Changes nothing. `log` is told of each change after the plan is complete.
    Keeper(const Plan& plan, RunningProgram& program, Log log);

    [[nodiscard]] const Applier& applier() const { return applier_; }

    /// Finds the threads, and changes nothing. Returns false if it should be called again. Throws
    /// an InputError if a thread is missing and waiting will not help.
    bool find_threads();
    /// What `step` does for the threads found.
    [[nodiscard]] std::vector<std::string> steps() const { return applier_.steps(match_); }

    /// Call it every few hundredths of a second. Throws as `find_threads` does, or a Refusal.
    void step();
    /// Every task has had a thread. One of policy `other` needs none.
    [[nodiscard]] bool is_complete() const { return is_complete_; }
    [[nodiscard]] bool has_changed_any() const;
    /// The names of the tasks that have never had a thread, and need one.
    [[nodiscard]] std::vector<std::string> absent_tasks() const;
    /// The error to give if the program has ended, or has had its time, and nothing was changed.
    [[noreturn]] void fail_for_absent_task();

private:
    struct TaskState {
        bool has_had_thread = false;
        /// The thread that waits for the task's settings, and its last sample.
        std::optional<std::pair<Tid, ThreadProbe::Sample>> newcomer;
        Duration waits_since;
        std::string last_refusal;
    };

    [[nodiscard]] bool needs_thread(std::size_t task) const;
    bool is_past_start_up(std::size_t task);
    void give(std::size_t task);
    [[nodiscard]] Duration time_to_next_listing(Duration quiet) const;

    RunningProgram& program_;
    Log log_;
    ThreadMatcher matcher_;
    Applier applier_;
    bool applies_one_by_one_;
    std::vector<TaskState> states_;
    ThreadMatch match_;
    Duration started_;
    Duration next_listing_;
    Duration last_change_;
    bool is_complete_ = false;
};

}  // namespace cbsim::real
