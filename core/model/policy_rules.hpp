#pragma once

// A scheduling policy of your own: derive from PolicyRules, and call register_policy once before a
// scenario names it. docs/policies.md has an example.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/task.hpp"

#include <functional>
#include <memory>

namespace cbsim {

/// The job that a task has in hand.
struct JobStatus {
    Instant now;
    Job job;
    /// The CPU time that it has had, overheads included.
    Duration used;
    /// What it still needs if it takes its longest execution time. Never negative.
    Duration left;
};

/// A task's claim to a CPU, and for how long that holds.
struct Ranking {
    /// The earliest runs first. On a tie a running task keeps its CPU, and otherwise the task
    /// earlier in the file wins.
    Instant urgency;
    /// Ask again once the task has run for this long.
    Duration quantum = kLongestDuration;
    /// Ask again at this instant, whether the task runs or waits. It must lie after now.
    Instant review_at = Instant::never();
};

/// Each task has an object of its own, for one run.
class PolicyRules {
public:
    PolicyRules() = default;
    PolicyRules(const PolicyRules&) = delete;
    PolicyRules& operator=(const PolicyRules&) = delete;
    virtual ~PolicyRules() = default;

    /// Called when a job begins, when it wakes from a sleep, after it is preempted, and when its
    /// last Ranking says. An exception ends the run, and reaches the caller of `simulate`.
    virtual Ranking rank(const JobStatus& status) = 0;
};

/// Several runs may call it at once.
using PolicyFactory = std::function<std::unique_ptr<PolicyRules>(const Task&)>;

/// Scenarios and settings can then give `name` as a policy, for as long as the program runs. It is
/// made of lower-case letters, digits and hyphens. Throws an InputError if it is taken.
Policy register_policy(std::string_view name, PolicyFactory make_rules);

/// The same for rules that need nothing to be made.
template <class Rules>
Policy register_policy(std::string_view name) {
    return register_policy(name, [](const Task& /*task*/) { return std::make_unique<Rules>(); });
}

}  // namespace cbsim
