#include "cbsim/sim/linux/watch/miss_recorder.hpp"

#include <algorithm>

namespace cbsim::real {

void MissRecorder::add(const SchedulerEvent& event) {
    using Kind = SchedulerEvent::Kind;
    if (event.kind == Kind::Call || event.kind == Kind::DeadlineTimer) {
        return;
    }
    if (entries_.size() == kMostEntries) {
        entries_.pop_front();
    }
    // A thread that yields has ended its job, as one that blocks has.
    entries_.push_back({event.time, event.expires, event.cpu, event.previous.pid, event.next.pid,
                        event.kind, event.was_runnable && !event.has_yielded, event.is_throttled});
}

std::optional<RealSchedule> MissRecorder::schedule(
    Duration from, Duration to, const std::map<int, RealSchedule::KnownThread>& threads) const {
    std::vector<Entry> chosen;
    std::ranges::copy_if(entries_, std::back_inserter(chosen), [&](const Entry& entry) {
        return entry.time >= from && entry.time <= to;
    });
    if (std::ranges::none_of(chosen, [&](const Entry& entry) {
            return entry.kind == SchedulerEvent::Kind::Switch && threads.contains(entry.next);
        })) {
        return std::nullopt;
    }
    const auto replay = [chosen](const std::function<void(const SchedulerEvent&)>& take) {
        for (const Entry& entry : chosen) {
            take({.kind = entry.kind,
                  .time = entry.time,
                  .cpu = entry.cpu,
                  .previous = {.pid = entry.previous},
                  .was_runnable = entry.was_runnable,
                  .next = {.pid = entry.next},
                  .expires = entry.expires,
                  .is_throttled = entry.is_throttled});
        }
    };
    return RealSchedule{"first miss", replay, threads};
}

}  // namespace cbsim::real
