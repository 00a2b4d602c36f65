#pragma once

// From scheduler events to each thread's bursts of work.

#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <map>
#include <set>
#include <vector>

namespace cbsim {

inline constexpr std::size_t kFewestJobs = 3;

/// From a wake-up to the next time that the thread blocks.
struct Burst {
    /// On the observer's clock.
    Duration woke_at;
    Duration cpu_time;
    /// The thread that woke it, or 0.
    int waker = 0;
};

struct RecordedThread {
    std::string name;
    std::vector<Burst> bursts;
    /// It never blocks, so its bursts end where it gave up its period.
    bool yields = false;
};

struct Recording {
    /// By thread id.
    std::map<int, RecordedThread> threads;
    std::size_t cpus = 1;
    std::vector<std::string> warnings{};
};

class BurstFinder {
public:
    void add(const SchedulerEvent& event);

    /// Where events were lost, it is the longest stretch without a loss.
    [[nodiscard]] Recording recording() const;

private:
    struct Progress {
        std::optional<Burst> burst;
        std::optional<Burst> turn;
        std::optional<Duration> running_since;
        bool blocked = false;
        /// Since it last blocked.
        bool has_yielded = false;
    };

    struct Stretch {
        std::map<int, RecordedThread> threads;
        /// By thread: from getting a CPU to giving up its period.
        std::map<int, std::vector<Burst>> turns;

        [[nodiscard]] std::size_t size() const;
    };

    void leave(const SchedulerEvent& event);
    void enter(const SchedulerEvent& event);
    void start_anew(const SchedulerEvent& event);

    Stretch current_;
    Stretch longest_;
    std::map<int, Progress> progress_;
    // By CPU: the deadline threads that left it runnable, and the time of its last event.
    std::map<int, std::set<int>> set_aside_;
    std::map<int, Duration> last_seen_;
    bool has_lost_ = false;
    bool was_overwritten_ = false;
};

}  // namespace cbsim
