#pragma once

#include "cbsim/sim/linux/apply/applier.hpp"
#include "cbsim/sim/linux/host/ration.hpp"

#include <functional>

namespace cbsim::real {

/// Keeps a plan in force on a program whose threads come and go, and puts all back when it goes.
class Keeper {
public:
    using Log = std::function<void(const std::string&)>;

    /// Changes nothing. `log` is told of each change. For the time `all_or_nothing`, or until every
    /// task has had a thread, a refusal undoes every change. A later one is logged, and tried
    /// again.
    Keeper(const Plan& plan, RunningProgram& program, Log log, Duration all_or_nothing);

    [[nodiscard]] const Applier& applier() const { return applier_; }

    /// Finds the threads of a program that runs already, and changes nothing. Returns whether every
    /// task has one.
    bool find_threads();
    /// What `step` does for the threads found.
    [[nodiscard]] std::vector<std::string> steps() const { return applier_.steps(match_); }

    /// Throws a Refusal while it is all or nothing.
    void step();
    /// How soon to call `step` again.
    [[nodiscard]] Duration pause() const;
    /// Leaves the settings in place for `undo_kept`, when this goes.
    void leave_in_force() { applier_.keep(program_.first()); }

    /// Every task has had a thread. One of policy `other` needs none.
    [[nodiscard]] bool is_complete() const { return is_complete_; }
    [[nodiscard]] bool has_changed_any() const;
    [[nodiscard]] bool holds_any_thread() const;
    /// The names of the tasks that have never had a thread, and need one.
    [[nodiscard]] std::vector<std::string> absent_tasks() const;
    /// What the user can do about those.
    [[nodiscard]] std::string advice_on_absence() const;

private:
    struct TaskState {
        bool has_had_thread = false;
        bool has_been_found = false;
        /// The thread that waits for the task's settings, and its last sample.
        std::optional<std::pair<Tid, ThreadProbe::Sample>> newcomer{};
        Duration waits_since{};
        /// How long after the newcomer's last refusal it is tried again. 0 if it has had none.
        Duration retry_after{};
        Duration refused_at{};
    };

    [[nodiscard]] bool needs_thread(std::size_t task) const;
    [[nodiscard]] bool lacks_thread() const;
    [[nodiscard]] bool is_all_or_nothing() const;
    [[nodiscard]] bool is_listing_due() const;
    void list_threads();
    void release_lost_threads();
    void mend_partitions();
    bool prepare();
    bool is_ready(std::size_t task);
    void give(std::size_t task);
    void follow_match();
    void expect_changes();

    RunningProgram& program_;
    Log log_;
    ThreadMatcher matcher_;
    Applier applier_;
    std::vector<Task> tasks_;
    std::vector<TaskState> states_;
    std::vector<LiveThread> threads_;
    ThreadMatch match_;
    Duration now_;
    Duration started_;
    Duration all_or_nothing_;
    /// Until then the threads are listed at every step.
    Duration eager_until_;
    Duration last_listing_;
    Ration listings_{2000, 50_ms};
    Duration next_partition_check_;
    std::size_t next_to_check_ = 0;
    std::string last_partition_fault_;
    bool is_first_step_ = true;
    bool is_complete_ = false;
};

}  // namespace cbsim::real
