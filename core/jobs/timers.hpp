#pragma once

#include "cbsim/core/model/task.hpp"

#include <atomic>
#include <deque>
#include <map>

namespace cbsim {

/// The timers of one run's self-paced tasks, as rt-app has them. Threads may share one.
class Timers {
public:
    class State {
    public:
        /// Moves the target on by `period`, and returns the time to go on from: the target, but
        /// now if a relative timer's has passed. `origin` is where an unused timer starts.
        Instant advance(Duration period, Instant origin, Instant now);

    private:
        friend Timers;
        static constexpr std::int64_t kUnused = -1;

        std::atomic<std::int64_t> target_{kUnused};
        bool absolute_ = false;
    };

    /// The states of the task's timers, in the order of its workload's.
    std::vector<State*> of(const Task& task);

private:
    std::deque<State> own_;
    std::map<std::string, State> shared_;
};

}  // namespace cbsim
