#pragma once

// From a program's observed bursts of work to a scenario.

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <map>

namespace cbsim {

/// From a wake-up to the next time that the thread blocks.
struct Burst {
    /// On the observer's clock.
    Duration woke_at;
    Duration cpu_time;
};

struct RecordedThread {
    std::string name;
    std::vector<Burst> bursts;
};

/// By thread id.
using Recording = std::map<int, RecordedThread>;

/// Follows every thread through scheduler events.
class BurstFinder {
public:
    /// Throws an InputError on a report of lost events.
    void add(const SchedulerEvent& event);

    [[nodiscard]] const Recording& recording() const { return recording_; }

private:
    struct Progress {
        std::optional<Burst> burst;
        std::optional<Duration> running_since;
        bool blocked = false;
    };

    Recording recording_;
    std::map<int, Progress> progress_;
};

/// The threads of an ftrace or trace-cmd text file that have one of these names or ids.
Recording read_recording(const std::string& path, const std::vector<std::string>& threads);

/// Removes each thread's first job, and any quick bursts before it: a program's start is not one of
/// its jobs.
Recording without_start_up(Recording recording);

/// A task for each thread with three jobs or more. Bursts less than `min_gap` after a job's start
/// belong to that job. Throws an InputError if no thread has that many.
Scenario recorded_scenario(const Recording& recording, Duration min_gap);

}  // namespace cbsim
