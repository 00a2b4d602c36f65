#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/layout/layout.hpp"
#include "cbsim/sim/linux/live/thread_matcher.hpp"

#include <memory>

namespace cbsim::real {

/// Throws, with its name, if some task's policy cannot be given to a thread once and for all.
void require_fixed_linux_policies(const Setup& setup);

/// Gives threads of another program the policies and CPUs of a plan's tasks, and puts all back when
/// it goes. Tasks are named by their position.
class Applier {
public:
    /// Changes nothing. Throws if Linux has no way to do as the plan says.
    Applier(Setup setup, Tid process);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return layout_.warnings; }
    /// What giving these threads their tasks does, a line for each step.
    [[nodiscard]] std::vector<std::string> steps(const ThreadMatch& threads) const;

    /// Makes any root domains, unless they stand. `threads` are those that are known by now. Throws
    /// a Refusal, and has then changed nothing.
    void prepare(const ThreadMatch& threads);
    /// After `prepare`, for a task that has no thread yet. Throws a Refusal, and leaves the thread
    /// as it was.
    void give(std::size_t task, Tid thread);
    /// Puts the task's thread back as it was, unless its program has given it another policy.
    void release(std::size_t task);
    /// Removes the root domains too.
    void release_all();
    /// Leaves all as it is, until `undo_kept(process)`.
    void keep(Tid process) { journal_->keep_for(process); }

    [[nodiscard]] std::optional<Tid> thread_of(std::size_t task) const;
    /// False if the task's thread has ended, or its program has given it another policy.
    [[nodiscard]] bool is_in_force(std::size_t task) const;
    [[nodiscard]] std::optional<std::string> find_broken_partition() const;

private:
    struct Holding {
        Tid thread;
        Change old_policy;
        Change old_cpus;
    };

    [[nodiscard]] Change old_cpus_of(Tid thread) const;
    void set_policy(const PlacedTask& task, const Holding& holding);
    [[noreturn]] void refuse(const PlacedTask& task, Tid thread, int error);

    Setup setup_;
    Tid process_;
    Layout layout_;
    /// By task.
    std::vector<std::optional<Holding>> holdings_;
    std::map<Tid, Change> cpus_before_;
    std::string own_cpus_before_;
    bool has_been_prepared_ = false;
    /// The last explanation of each task's refusal, with its errno. Finding one is costly.
    std::map<std::string, std::pair<int, std::string>> refusals_;
    std::unique_ptr<Journal> journal_;
};

}  // namespace cbsim::real
