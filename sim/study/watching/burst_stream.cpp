#include "cbsim/sim/study/watching/burst_stream.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

/// A call that blocks has done so after this much CPU time, even on a slow machine.
constexpr Duration kTimeToBlock = 200_us;

bool is_real_time(const TracedThread& thread) {
    return thread.priority < TracedThread::kRealTimeBelow;
}

}  // namespace

// A late thread's sleep until its next release returns at once, with or without blocking. That
// still ends a job.
void BurstStream::Progress::call_sleep(const SchedulerEvent& event) {
    if (event.call.is_yield && thread.priority >= 0) {
        return;
    }
    end_burst_at_cut();
    if (burst && running_since) {
        cut = {event.time, burst->cpu_time + (event.time - *running_since), event.call};
    }
    call = event.call;
}

void BurstStream::Progress::end_burst_at_cut() {
    if (!cut) {
        return;
    }
    const Burst rest{.woke_at = cut->at,
                     .ended_at = std::max(burst->ended_at, cut->at),
                     .cpu_time = burst->cpu_time - cut->work,
                     .woke_from = cut->call,
                     .follows_on = true};
    burst->ended_at = cut->at;
    burst->cpu_time = cut->work;
    end_burst();
    burst = rest;
    call = {};
}

void BurstStream::Progress::end_burst() {
    if (burst) {
        thread.bursts.push_back(*burst);
    }
    burst.reset();
    cut.reset();
}

[[gnu::flatten]] void BurstStream::add(SchedulerEvent& event) {
    using Kind = SchedulerEvent::Kind;
    if (event.kind == Kind::Switch) {
        event.is_throttled = event.has_yielded = false;
        const auto replenished_at = take_own_timer(event);
        if (is_real_time(event.previous)) {
            leave(event, replenished_at);
        }
        if (is_real_time(event.next)) {
            enter(event);
        }
    } else if (event.kind == Kind::WakeUp) {
        wake(event);
    } else if (event.kind == Kind::DeadlineTimer) {
        start_timer(event);
    } else if (event.kind == Kind::Call) {
        if (const auto caller = threads_.find(event.previous.pid); caller != threads_.end()) {
            caller->second.call_sleep(event);
        }
    } else {
        has_lost_events_ = true;
        timers_.clear();
        for (auto& [id, progress] : threads_) {
            progress = {.thread = std::move(progress.thread), .is_new = progress.is_new};
        }
    }
}

void BurstStream::wake(const SchedulerEvent& event) {
    Progress& woken = threads_[event.next.pid];
    if (!woken.burst && !woken.running_since) {
        woken.burst = {event.time, event.time, 0_ns, event.previous.pid,
                       std::exchange(woken.call, {})};
        woken.burst->follows_on = woken.burst->woke_from.is_absolute_sleep &&
                                  event.time - woken.blocked_at < kTimeToBlock;
        woken.has_run = false;
        last_woken_ = event.next.priority < 0 ? std::pair{event.next.pid, event.time} : last_woken_;
    }
}

// Events are read a moment after they happen, and by then their thread may have ended.
std::optional<Reservation> BurstStream::reservation_of(int thread) {
    std::optional<Reservation>& known = threads_[thread].reservation;
    const auto now = scheduling_of_(thread).value_or(Scheduling{}).reservation;
    return now && now->runtime > 0_ns ? known = now : known;
}

// A thread whose deadline is shorter than its period is throttled as it wakes between the two
// (dl_check_constrained_dl). Every other throttle is of the thread that has the CPU.
void BurstStream::start_timer(const SchedulerEvent& event) {
    constexpr std::size_t kMostPending = 8;
    if (std::ranges::count(servers_timers_, event.timer) > 0) {
        return;
    }
    if (const auto woken = threads_.find(last_woken_.first);
        event.time - last_woken_.second < kTimeToBlock && woken != threads_.end() &&
        woken->second.burst && !woken->second.has_run) {
        const auto reservation = reservation_of(woken->first);
        if (reservation &&
            event.expires - event.time <= reservation->period - reservation->deadline) {
            woken->second.burst->woke_throttled = true;
            last_woken_ = {};
            return;
        }
    }
    timers_.resize(std::max(timers_.size(), static_cast<std::size_t>(event.cpu) + 1));
    std::vector<TimerStart>& pending = timers_[static_cast<std::size_t>(event.cpu)];
    if (pending.size() == kMostPending) {
        pending.erase(pending.begin());
    }
    pending.push_back({event.timer, event.previous.pid, event.time, event.expires});
}

// The kernel's own servers, such as the fair one, start timers of the same kind, mostly for 950 ms
// later. A thread's own is due within its period, and the thread then leaves its CPU.
std::optional<Duration> BurstStream::take_own_timer(const SchedulerEvent& event) {
    constexpr std::size_t kMostServers = 1024;
    constexpr Duration kLongerThanMostPeriods = 500_ms;
    const auto cpu = static_cast<std::size_t>(event.cpu);
    if (cpu >= timers_.size() || timers_[cpu].empty()) {
        return std::nullopt;
    }
    std::optional<Duration> own;
    for (const auto& [timer, thread, at, expires] : timers_[cpu]) {
        const bool may_be_own = event.previous.priority < 0 && thread == event.previous.pid;
        const auto reservation = may_be_own ? reservation_of(thread) : std::nullopt;
        if (may_be_own && expires - at <= (reservation ? reservation->period + kTimeToBlock
                                                       : kLongerThanMostPeriods)) {
            own = own.value_or(expires);
        } else if (expires - at > kLongerThanMostPeriods && servers_timers_.size() < kMostServers) {
            servers_timers_.push_back(timer);
        }
    }
    timers_[cpu].clear();
    return own;
}

void BurstStream::leave(SchedulerEvent& event, std::optional<Duration> replenished_at) {
    Progress& leaving = threads_[event.previous.pid];
    leaving.thread.priority = event.previous.priority;
    const Duration since = std::exchange(leaving.running_since, std::nullopt).value_or(event.time);
    if (!leaving.burst) {
        leaving.burst = {.woke_at = since, .follows_break = true, .is_partial = true};
    }
    leaving.has_run = true;
    leaving.burst->cpu_time += event.time - since;
    leaving.burst->ended_at = event.time;
    const bool has_yielded = leaving.call.is_yield;
    if (leaving.cut && !has_yielded &&
        leaving.burst->cpu_time - leaving.cut->work >
            std::max(kTimeToBlock, leaving.cut->work / 2)) {
        leaving.end_burst_at_cut();
    }
    event.has_yielded = has_yielded;
    event.expires = replenished_at.value_or(0_ns);
    event.is_throttled = replenished_at && !has_yielded;
    leaving.burst->throttles += event.is_throttled ? 1U : 0U;
    if (event.was_runnable && !has_yielded) {
        return;
    }
    if (!event.was_runnable && leaving.thread.name.empty()) {
        leaving.thread.name = event.previous.name;
    }
    // What a thread does on its way out is no job.
    leaving.burst->is_partial |= event.has_exited;
    leaving.thread.has_ended = event.has_exited;
    leaving.blocked_at = event.time;
    leaving.end_burst();
    if (has_yielded && event.was_runnable) {
        const Duration next = replenished_at.value_or(event.time);
        leaving.burst = {next, next, 0_ns, 0, std::exchange(leaving.call, {})};
        leaving.has_run = false;
    }
}

void BurstStream::enter(const SchedulerEvent& event) {
    Progress& entering = threads_[event.next.pid];
    entering.thread.priority = event.next.priority;
    if (!entering.burst || entering.running_since) {
        entering.cut.reset();
        entering.burst = {.woke_at = event.time, .follows_break = true, .is_partial = true};
    } else if (!entering.has_run) {
        entering.burst->woke_at = std::min(entering.burst->woke_at, event.time);
        entering.burst->waited = event.time - entering.burst->woke_at;
    }
    entering.has_run = true;
    entering.running_since = event.time;
}

void BurstStream::drain(const std::function<void(int, const Thread&)>& take) {
    for (auto& [id, progress] : threads_) {
        if (std::exchange(progress.is_new, false) || !progress.thread.bursts.empty()) {
            take(id, progress.thread);
            progress.thread.bursts.clear();
        }
    }
    std::erase_if(threads_, [](const auto& entry) { return entry.second.thread.has_ended; });
}

std::optional<Burst> BurstStream::open_burst(int thread, Duration now) const {
    const auto known = threads_.find(thread);
    if (known == threads_.end() || !known->second.burst || known->second.burst->woke_at > now) {
        return std::nullopt;
    }
    const Progress& progress = known->second;
    Burst burst = *progress.burst;
    burst.ended_at = progress.cut ? progress.cut->at : now;
    burst.cpu_time =
        progress.cut ? progress.cut->work
                     : burst.cpu_time + std::max(now - progress.running_since.value_or(now), 0_ns);
    burst.waited = progress.has_run ? burst.waited : now - burst.woke_at;
    return burst;
}

}  // namespace cbsim
