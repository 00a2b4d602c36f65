#pragma once

// From scheduler events to each thread's bursts of work.

#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <list>
#include <map>
#include <unordered_map>
#include <vector>

namespace cbsim {

inline constexpr std::size_t kFewestJobs = 3;

/// From a wake-up to the next time that the thread blocks. Times are on the observer's clock.
struct Burst {
    Duration woke_at;
    Duration ended_at;
    Duration cpu_time;
    /// The thread that woke it, or 0 for an interrupt.
    int waker = 0;
    /// Where it had slept.
    BlockingCall woke_from{};
    /// Bursts before it may be missing.
    bool follows_break = false;
    // Only a BurstStream finds these.
    /// Its start or its end is not that of a job.
    bool is_partial = false;
    /// The thread went on to it from the last one with no sleep to speak of.
    bool follows_on = false;
    /// It woke between its deadline and its next period, and was throttled until then.
    bool woke_throttled = false;
    /// How often it ran out of budget, as a deadline thread.
    std::uint32_t throttles = 0;
    /// From the wake-up until it ran.
    Duration waited{};
};

/// One life of a thread.
struct RecordedThread {
    int id = 0;
    std::string name;
    /// The ids of its process and of the thread that started it, or 0 if they are not known.
    int process = 0;
    int parent = 0;
    /// Given if it started, or ended, while it was observed. Its first and its last burst are then
    /// left out.
    std::optional<Duration> born_at{};
    std::optional<Duration> exited_at{};
    std::optional<Scheduling> present{};
    /// All of its work, in bursts or not.
    Duration cpu_time{};
    std::vector<Burst> bursts{};
    /// It never blocks, so its bursts end where it gave up its period.
    bool yields = false;
    /// It had too many bursts to keep, so the lighter stretches are missing.
    bool is_thinned = false;
};

struct Recording {
    /// The oldest first, as far as that is known.
    std::vector<RecordedThread> threads;
    /// Whether `threads` has those that never ran too, so that their order can be relied on.
    bool lists_sleepers = false;
    Duration start{};
    Duration end{};
    std::size_t cpus = 1;
    /// Threads that were too many to keep, and lived briefly.
    std::size_t forgotten_threads = 0;
    std::vector<std::string> warnings{};
    /// A burst's `waker` may be a thread that a timer's interrupt happened to stop.
    bool hides_interrupts = false;
};

/// Its memory is bounded, however long it is fed.
class BurstFinder {
public:
    BurstFinder() = default;
    BurstFinder(const BurstFinder&) = delete;
    BurstFinder& operator=(const BurstFinder&) = delete;
    ~BurstFinder() = default;

    /// From the first call on, it follows only the threads that it is given, and those that they
    /// start. A thread that it knows already only has its process and policy brought up to date.
    void follow(const RecordedThread& thread);
    [[nodiscard]] bool follows(int thread) const { return living_.contains(thread); }

    void add(const SchedulerEvent& event);
    // These two are for an observer that sees no events.
    void add(int thread, const Burst& burst);
    void end_life(int thread, Duration at);

    [[nodiscard]] Recording recording() &&;

private:
    struct Life {
        RecordedThread thread;
        /// As a deadline thread that does not block: from getting a CPU to giving up its period.
        std::vector<Burst> turns{};
        /// The kernel's, when it last blocked.
        int priority = 0;
        std::uint64_t sleeps_at_priority = 0;

        void note_priority(int now);
    };

    struct Progress {
        std::list<Life>::iterator life;
        std::optional<Burst> burst{};
        std::optional<Burst> turn{};
        std::optional<Duration> running_since{};
        BlockingCall call{};
        bool is_blocked = false;
        /// Since it last blocked.
        bool has_yielded = false;
        bool is_starting = false;
        bool follows_break = false;

        void block(bool is_uninterruptible);
        void forget_state() { *this = {.life = life, .follows_break = true}; }
    };

    struct Cpu {
        std::optional<Duration> last_event;
        /// The deadline threads that left it runnable.
        std::vector<int> set_aside;
    };

    Progress* progress_of(const TracedThread& thread);
    Progress& start_life(const RecordedThread& thread);
    void wake(const SchedulerEvent& event);
    void leave(const SchedulerEvent& event, Cpu& cpu);
    void enter(const SchedulerEvent& event, Cpu& cpu);
    void note_loss(const SchedulerEvent& event);
    void keep(Progress& progress, std::vector<Burst>& bursts, const Burst& burst);

    std::list<Life> lives_;
    std::unordered_map<int, Progress> living_;
    std::map<int, Cpu> cpus_;
    // The last that were looked up, which the next event is mostly about too.
    int latest_id_ = 0;
    Progress* latest_ = nullptr;
    std::pair<const int, Cpu>* latest_cpu_ = nullptr;
    std::optional<Duration> start_;
    Duration end_;
    std::size_t kept_bursts_ = 0;
    std::size_t forgotten_threads_ = 0;
    std::size_t losses_ = 0;
    bool follows_chosen_ = false;
    bool was_overwritten_ = false;
    bool hides_interrupts_ = false;
};

}  // namespace cbsim
