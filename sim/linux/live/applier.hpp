#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/host/layout.hpp"
#include "cbsim/sim/linux/live/threads.hpp"

namespace cbsim::real {

/// A task whose name no thread has.
struct MissingThread {
    std::string task;
    /// The names of the threads that there are.
    std::vector<std::string> present;

    [[nodiscard]] bool program_has_ended() const { return present.empty(); }
};

/// Gives another program's threads the policies and CPUs of a plan's tasks, and puts all back when
/// it goes.
class Applier {
public:
    /// Changes nothing. Throws if Linux has no way to do as the plan says.
    Applier(Plan plan, Tid target);

    [[nodiscard]] const std::vector<std::string>& warnings() const { return layout_.warnings; }

    /// Finds each task's thread by its name. Returns the first task without one. A task of policy
    /// `other` needs no thread.
    std::optional<MissingThread> match();

    /// What `apply` does, a line for each step.
    [[nodiscard]] std::vector<std::string> steps() const;

    /// All or nothing. Throws a Refusal.
    void apply();

private:
    void apply_to(const PlacedTask& task, Tid thread);

    Setup setup_;
    Tid target_;
    Layout layout_;
    /// By task.
    std::vector<std::optional<Tid>> threads_;
    std::optional<Journal> journal_;
};

}  // namespace cbsim::real
