#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/linux/live/program.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"

namespace cbsim::real {

/// By task: its thread, if it has one.
using ThreadMatch = std::vector<std::optional<Tid>>;

/// The chosen threads' names. Threads that share a name become NAME-0, NAME-1 and so on, the oldest
/// first, as the copies of a task are.
std::vector<std::pair<std::string, Tid>> told_apart(const std::vector<LiveThread>& threads);

/// Finds the thread that each task stands for: by its "thread", or else by its name.
///
/// A thread that has had its task for a second keeps it for life. So when one of several namesakes
/// starts again, the new thread takes the vacant task, though it is now the youngest.
class ThreadMatcher {
public:
    explicit ThreadMatcher(std::vector<Task> tasks);

    /// Namesakes that no order tells apart are matched once they have been seen for some periods,
    /// over several calls.
    ThreadMatch match(const std::vector<LiveThread>& threads);
    /// How long that takes.
    [[nodiscard]] Duration time_to_tell_apart() const { return window_; }

private:
    struct Tenure {
        LiveThread thread;
        Duration since;
    };

    ThreadMatch match_by_place(const std::vector<LiveThread>& threads);
    [[nodiscard]] std::optional<Tid> successor(std::size_t task, std::optional<Tid> by_place,
                                               const std::vector<LiveThread>& threads,
                                               const ThreadMatch& taken) const;
    void match_by_activity(std::size_t task, const std::vector<Tid>& candidates,
                           ThreadMatch& match);

    std::vector<Task> tasks_;
    /// Positions of the tasks, those with the shortest period first.
    std::vector<std::size_t> fastest_first_;
    Duration window_;
    ThreadMatch last_;
    /// By task: its latest thread, and the latest that had it for a second.
    std::vector<std::optional<Tenure>> latest_;
    std::vector<std::optional<Tenure>> settled_;
    std::map<Tid, Duration> first_seen_;
    std::map<Tid, ThreadProbe::Sample> first_samples_;
};

}  // namespace cbsim::real
