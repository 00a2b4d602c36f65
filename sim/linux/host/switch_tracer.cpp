#include "cbsim/sim/linux/host/switch_tracer.hpp"

#include "cbsim/sim/formats/text/text_file.hpp"

namespace cbsim::real {

// A kernel that lacks the timers' event or its filter is traced all the same.
SwitchTracer::SwitchTracer(const std::vector<Tid>& threads)
    : instance_{threads}, pipe_{TraceInstance::open_pipe("trace_pipe")} {
    instance_.set("events/sched/sched_switch/enable", "1");
    instance_.set("events/sched/sched_waking/enable", "1");
    TraceInstance::try_to_set("options/hash-ptr", "0");
    TraceInstance::try_to_set("events/timer/hrtimer_start/filter",
                              "function.function == dl_task_timer");
    TraceInstance::try_to_set("events/timer/hrtimer_start/enable", "1");
}

// A few lines at a time, so that a guest's other CPUs are not held up.
std::vector<SchedulerEvent> SwitchTracer::read() {
    constexpr std::size_t kBytesAtOnce = 512;
    constexpr std::size_t kMostEvents = 200'000;
    std::vector<SchedulerEvent> events;
    for (bool has_more = true; has_more && events.size() < kMostEvents;) {
        const std::size_t before = partial_line_.size();
        pipe_.read_available(partial_line_, kBytesAtOnce);
        has_more = partial_line_.size() > before;
        const std::size_t whole = partial_line_.rfind('\n') + 1;
        for (std::string_view rest{partial_line_.data(), whole}; !rest.empty();) {
            let_other_cpus_run();
            if (auto event = parse_ftrace_line(take_line(rest))) {
                events.push_back(*std::move(event));
            }
        }
        partial_line_.erase(0, whole);
    }
    return events;
}

}  // namespace cbsim::real
