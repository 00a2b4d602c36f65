#pragma once

#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <map>
#include <set>

namespace cbsim::real {

/// A context switch does not say whether a deadline thread was preempted or throttled. But
/// throttling starts the thread's own replenishment timer, which is known by its address. To show
/// that, each such thread yields once before the run.
class ThrottleFinder {
public:
    /// Takes the tracer's events in order. Returns whether this one is a switch away from a thread
    /// that is throttled.
    bool add(const SchedulerEvent& event, bool is_before_run) {
        if (event.kind == SchedulerEvent::Kind::DeadlineTimer) {
            started_.insert(last_on_cpu_[event.cpu] = event.timer);
        }
        if (event.kind != SchedulerEvent::Kind::Switch) {
            return false;
        }
        if (const auto last = last_on_cpu_.extract(event.cpu);
            last && is_before_run && event.was_runnable) {
            timer_of_[event.previous.pid] = last.mapped();
        }
        forget(event.next.pid);
        return forget(event.previous.pid) && event.was_runnable;
    }

    [[nodiscard]] bool knows(int pid) const { return timer_of_.contains(pid); }

private:
    /// Returns whether its timer had been started.
    bool forget(int pid) { return knows(pid) && started_.erase(timer_of_[pid]) > 0; }

    std::map<int, TimerAddress> timer_of_;
    std::map<int, TimerAddress> last_on_cpu_;
    std::set<TimerAddress> started_;
};

}  // namespace cbsim::real
