#pragma once

// From the scheduler's events to the bursts of deadline and real-time threads, as they happen.

#include "cbsim/sim/study/recording/bursts.hpp"

#include <functional>

namespace cbsim {

/// It keeps nothing of a burst once that has been drained, nor of a thread that has ended.
class BurstStream {
public:
    struct Thread {
        /// As of its first sleep.
        std::string name;
        /// The kernel's.
        int priority = TracedThread::kOrdinary;
        /// Those that have ended since the last `drain`.
        std::vector<Burst> bursts;
        bool has_ended = false;
    };

    /// `scheduling_of` gives a thread's present policy, or nothing if the thread is gone.
    explicit BurstStream(std::function<std::optional<Scheduling>(int)> scheduling_of)
        : scheduling_of_{std::move(scheduling_of)} {}

    /// Sets a switch's `is_throttled` and `has_yielded`, and `expires` to when the throttle ends.
    void add(SchedulerEvent& event);

    /// Calls `take` with each thread that has a new burst, is new, or has ended.
    void drain(const std::function<void(int, const Thread&)>& take);
    /// The burst that the thread has begun and not finished, up to `now`.
    [[nodiscard]] std::optional<Burst> open_burst(int thread, Duration now) const;
    /// For threads that have become ordinary ones, of which no more events will come.
    void forget_if(const std::function<bool(int)>& is_ordinary) {
        std::erase_if(threads_, [&](const auto& entry) { return is_ordinary(entry.first); });
    }
    [[nodiscard]] bool has_lost_events() const { return has_lost_events_; }

private:
    /// Where a burst may end, though the thread goes on.
    struct Cut {
        Duration at;
        Duration work;
        BlockingCall call;
    };

    struct Progress {
        Thread thread;
        std::optional<Burst> burst;
        std::optional<Duration> running_since;
        std::optional<Cut> cut;
        /// The call in which it sleeps.
        BlockingCall call;
        Duration blocked_at;
        std::optional<Reservation> reservation;
        bool has_run = false;
        bool is_new = true;

        void call_sleep(const SchedulerEvent& event);
        void end_burst_at_cut();
        void end_burst();
    };

    struct TimerStart {
        TimerAddress timer;
        /// The thread that had the CPU.
        int thread;
        Duration at;
        Duration expires;
    };

    void wake(const SchedulerEvent& event);
    std::optional<Reservation> reservation_of(int thread);
    void start_timer(const SchedulerEvent& event);
    /// When the leaving thread's own replenishment timer will fire, if it has just been started.
    std::optional<Duration> take_own_timer(const SchedulerEvent& event);
    void leave(SchedulerEvent& event, std::optional<Duration> replenished_at);
    void enter(const SchedulerEvent& event);

    std::function<std::optional<Scheduling>(int)> scheduling_of_;
    std::unordered_map<int, Progress> threads_;
    /// By CPU, since its last switch.
    std::vector<std::vector<TimerStart>> timers_;
    std::vector<TimerAddress> servers_timers_;
    /// The deadline thread that was woken last, and when.
    std::pair<int, Duration> last_woken_;
    bool has_lost_events_ = false;
};

}  // namespace cbsim
