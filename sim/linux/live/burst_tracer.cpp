#include "cbsim/sim/linux/live/burst_tracer.hpp"

#include <fmt/core.h>

namespace cbsim::real {
namespace {

const std::string kYield = "syscalls/sys_enter_sched_yield";

// Before Linux 6.4 a filter cannot name a function, and takes its address.
bool trace_deadline_timers(LiveTracer& tracer) {
    const std::string event = "timer/hrtimer_start";
    if (tracer.trace(event, "function.function == dl_task_timer")) {
        return true;
    }
    const std::string symbols = read_value("/proc/kallsyms").value_or("");
    const std::size_t name = symbols.find(" dl_task_timer\n");
    const std::size_t line = symbols.rfind('\n', name) + 1;
    const std::string address = symbols.substr(line, symbols.find(' ', line) - line);
    return name != std::string::npos && address.find_first_not_of('0') != std::string::npos &&
           tracer.trace(event, "function == 0x" + address);
}

}  // namespace

// Only a sleep until a time on a clock (TIMER_ABSTIME is 1) can return at once, and so hide the end
// of a job.
BurstTracer::BurstTracer() : stream_{[](int thread) { return get_scheduling(Tid{thread}); }} {
    // All events must start together, or a wake-up could lack the switch that follows it.
    TraceInstance::try_to_set("tracing_on", "0");
    sees_throttles_ = trace_deadline_timers(tracer_);
    tracer_.trace("syscalls/sys_enter_clock_nanosleep", "flags == 1");
    tracer_.trace(kYield);
    tracer_.require("sched/sched_waking", fmt::format("prio < {}", TracedThread::kRealTimeBelow));
    tracer_.require("sched/sched_switch", fmt::format("prev_prio < {0} || next_prio < {0}",
                                                      TracedThread::kRealTimeBelow));
    TraceInstance::try_to_set("tracing_on", "1");
}

void BurstTracer::read(const std::function<void(const SchedulerEvent&)>& observe) {
    constexpr std::size_t kCallsOfSpinner = 50;
    read_until_ = tracer_.read([&](SchedulerEvent& event) {
        stream_.add(event);
        if (event.kind == SchedulerEvent::Kind::Call && event.call.is_yield) {
            caller_ = {event.previous.pid,
                       caller_.first == event.previous.pid ? caller_.second + 1 : 1};
            if (caller_.second % kCallsOfSpinner == 0) {
                spinners_.insert(caller_.first);
            }
        }
        if (observe) {
            observe(event);
        }
    });
    mute_spinners();
}

// Only a deadline thread's yield ends a job. Another thread that spins on sched_yield would fill
// the buffer, so it is filtered out.
void BurstTracer::mute_spinners() {
    constexpr std::size_t kMostInFilter = 150;
    spinners_.insert(muted_.begin(), muted_.end());
    std::erase_if(spinners_, [](int thread) {
        return get_scheduling(Tid{thread}).value_or(Scheduling{}).policy == Policy::Deadline;
    });
    if (spinners_ != muted_ && spinners_.size() <= kMostInFilter) {
        muted_ = spinners_;
        std::string filter = "common_pid != 0";
        for (const int thread : muted_) {
            filter += fmt::format(" && common_pid != {}", thread);
        }
        TraceInstance::try_to_set("events/" + kYield + "/filter", filter);
    }
    spinners_.clear();
}

}  // namespace cbsim::real
