#pragma once

// From a program's observed bursts of work to a scenario.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/study/recording/bursts.hpp"

namespace cbsim {

/// A time that the user gave for the threads of this name or id, or for all if it is empty.
struct StatedTime {
    std::string thread;
    Duration time;
};

struct RecordRequest {
    /// Names or ids. If there are any, only these threads are taken, with or without a rhythm.
    std::vector<std::string> threads{};
    /// Bursts less than this after a job's start belong to that job.
    Duration min_gap{};
    /// A later one overrides an earlier one. A deadline counts from the start of the thread's
    /// chain.
    std::vector<StatedTime> periods{};
    std::vector<StatedTime> deadlines{};
};

/// Why a thread is no task.
enum class Unreserved : std::uint8_t { HardlyRuns, NoRhythm, NeverSleeps, OneOff, OfTheKernel };

struct UnreservedThread {
    std::string name;
    int id = 0;
    Unreserved reason{};
    /// Of one CPU, over the whole recording.
    double load = 0;
};

/// What a scenario's task does not say about its thread.
struct TaskOrigin {
    /// One for each life.
    std::vector<int> ids;
    std::size_t jobs = 0;
    Duration shortest;
    Duration longest;
    bool has_job_in_every_period = false;
    /// The longest job that was left out as start-up or exit, if any was.
    std::optional<Duration> longest_at_edge{};
};

struct RecordedProgram {
    Scenario scenario;
    /// By task.
    std::vector<TaskOrigin> origins;
    /// The busiest first.
    std::vector<UnreservedThread> unreserved;
    std::size_t forgotten_threads = 0;
    Duration length;
};

/// The scenario has no task if no thread has a rhythm. Throws an InputError if the request names a
/// thread that the recording lacks.
RecordedProgram recorded_program(Recording recording, const RecordRequest& request);

}  // namespace cbsim
