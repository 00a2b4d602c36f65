#pragma once

#include "cbsim/sim/formats/kernel/real_schedule.hpp"

#include <deque>

namespace cbsim::real {

/// Keeps the scheduler's latest events, in bounded memory.
class MissRecorder {
public:
    void add(const SchedulerEvent& event);

    /// The schedule of these threads, from `from` to `to` on CLOCK_MONOTONIC, or as much of that as
    /// is still kept. Empty if none of them ran then.
    [[nodiscard]] std::optional<RealSchedule> schedule(
        Duration from, Duration to, const std::map<int, RealSchedule::KnownThread>& threads) const;

private:
    struct Entry {
        Duration time;
        Duration expires;
        int cpu;
        int previous;
        int next;
        SchedulerEvent::Kind kind;
        bool was_runnable;
        bool is_throttled;
    };

    static constexpr std::size_t kMostEntries = 100'000;

    std::deque<Entry> entries_;
};

}  // namespace cbsim::real
