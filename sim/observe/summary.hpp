#pragma once

#include "cbsim/core/model/task.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace cbsim {

struct HistogramBin {
    /// The longest response in the bin. All others in it are within 1.6% below.
    Duration longest;
    std::uint64_t jobs = 0;
};

/// Over finished jobs.
struct Responses {
    Duration mean;
    /// A response that occurred, at most 1.6% above the true 99th percentile and never below it.
    Duration p99;
    Duration max;
    /// In rising order, without empty bins.
    std::vector<HistogramBin> histogram;
};

/// One figure of some responses, if there were any.
inline std::optional<Duration> figure_of(const std::optional<Responses>& times,
                                         Duration Responses::*figure) {
    return times ? std::optional{(*times).*figure} : std::nullopt;
}

/// What a backend cannot observe is empty, never zero.
struct TaskSummary {
    std::uint64_t released = 0;
    std::uint64_t finished = 0;
    std::uint64_t dropped = 0;
    std::uint64_t misses = 0;
    /// Empty if no job finished.
    std::optional<Responses> response;
    /// How late the latest job was. One that did not finish counts as late as it had become.
    Duration max_tardiness;
    /// The age of the oldest job that did not finish.
    Duration longest_unfinished;

    /// How often the task ran out of budget, whether or not it had work left.
    std::optional<std::uint64_t> throttles;
    /// How long it was throttled with work to do.
    std::optional<Duration> throttled;
    std::optional<std::uint64_t> preemptions;
    std::optional<std::uint64_t> migrations;
    /// Overhead included.
    std::optional<Duration> cpu_time;
    std::optional<Duration> overhead;
    /// An adaptive reservation's runtime, averaged over the run. Empty if it never changed.
    std::optional<Duration> mean_runtime;

    /// With `after`: from the release of the chain's first job to the end of this task's.
    std::optional<Responses> latency{};
    /// Its sources' jobs that found its queue full, and were lost.
    std::uint64_t overflows = 0;
};

struct Deadlock {
    struct Wait {
        TaskId task;
        /// The next task in the cycle holds it.
        ResourceId lock;
    };

    Instant at;
    std::vector<Wait> cycle;
};

struct Summary {
    /// The scenario's duration, unless the run was interrupted.
    Duration elapsed;
    bool interrupted = false;
    std::vector<TaskSummary> tasks;
    /// How long each CPU ran the scenario's tasks. Empty if that was not observed.
    std::vector<Duration> cpu_busy;
    /// A simulation's first.
    std::optional<Deadlock> deadlock{};
    /// Waits on any resource, in file order, that at a simulation's end no task could ever end.
    std::optional<Deadlock> stall{};
};

/// Q / P; for an adaptive reservation, its mean. Empty for a task without one.
std::optional<Bandwidth> reserved_bandwidth(const Scheduling& scheduling, const TaskSummary& task);

/// All tasks as one: counts and times added, maxima kept. Its latency is that of the task with
/// the longest.
TaskSummary total_of(const Summary& summary);

}  // namespace cbsim
