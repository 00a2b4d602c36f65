#pragma once

#include "cbsim/core/analysis/stochastic/stochastic.hpp"
#include "cbsim/core/analysis/task_model.hpp"
#include "cbsim/core/rules/plan.hpp"

namespace cbsim::analysis {

/// Each is empty where it does not apply or is undecided.
struct Tests {
    Answer qpa;
    Answer gfb;
    Answer rta;
    Answer baruah;
};

struct DomainResult {
    /// Whether every reservation gets its runtime, and every edf job its work, by its deadline.
    Answer served = true;
    Tests tests;
    double utilization = 0;
    double density = 0;
    bool holds_for_linux = true;
    /// Assumptions that do not hold, and tests that gave up.
    std::vector<std::string> notes;
};

struct TaskResult {
    /// Whether every job meets its deadline, and if that is not shown, why.
    Answer guaranteed;
    std::string reason;
    std::optional<Duration> response_bound;
    std::optional<Duration> tardiness_bound;
    std::optional<Stochastic> stochastic;
    std::vector<std::string> warnings;
    /// The part of the response bound that lower priorities can take, by holding locks.
    Duration blocking;
};

struct Analysis {
    /// False is "not guaranteed": most tests are sufficient only, so the set may still never miss.
    Answer schedulable;
    /// Whether the guarantees and bounds hold under Linux's dispatch, and not only under the ideal.
    bool holds_for_linux = true;
    /// Over all domains.
    Tests tests;
    std::vector<DomainResult> domains;
    std::vector<TaskResult> tasks;
};

struct Options {
    bool stochastic = true;
    std::optional<Duration> resolution;
};

Analysis analyze(const Plan& plan, const Options& options = {});

/// False if either is; else undecided if either is.
constexpr Answer both(Answer a, Answer b) {
    if (a == false || b == false) {
        return false;
    }
    return a && b ? a : std::nullopt;
}

/// One of a domain's tasks, as the analysis of that domain sees it.
struct Member {
    const PlacedTask* placed;
    TaskModel model;
    TaskResult* result;
    /// Its jobs' shortest.
    std::optional<Duration> deadline;
    Duration blocking;
};

/// Fills in the results of the members that are ordered by deadline.
DomainResult analyze_deadline_tasks(std::span<const Member> members, const Platform& platform,
                                    std::size_t cpus);

/// Fills in the results of the fifo and rr members.
void analyze_fixed_priorities(std::span<const Member> members, const Platform& platform,
                              std::size_t cpus, Answer deadline_tasks_served);

}  // namespace cbsim::analysis
