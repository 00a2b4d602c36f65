#include "cbsim/sim/linux/host/switch_tracer.hpp"

#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

namespace cbsim::real {

std::optional<std::string> SwitchTracer::obstacle() {
    const auto tracefs = find_tracefs();
    if (!tracefs) {
        return "tracefs is not mounted (mount -t tracefs nodev /sys/kernel/tracing)";
    }
    if (access((*tracefs + "/instances").c_str(), W_OK) != 0 || access("/run", W_OK) != 0) {
        return "tracefs needs root";
    }
    return is_in_pid_namespace()
               ? std::optional<
                     std::
                         string>{"tracefs does not know a container's thread ids (run on the host)"}
               : std::nullopt;
}

std::string SwitchTracer::instance_path() {
    return fmt::format("{}/instances/cbsim-{}", find_tracefs().value_or(""), getpid());
}

SwitchTracer::SwitchTracer(const std::vector<Tid>& threads, Extra extra)
    : journal_{fmt::format("tracefs-{}", getpid())} {
    const std::string instance = instance_path();
    journal_.apply({Change{Change::Kind::MakeFolder, instance, ""},
                    Change{Change::Kind::RemoveFolder, instance, ""}});
    std::string ids;
    for (const Tid thread : threads) {
        ids += fmt::format("{} ", static_cast<int>(thread));
    }
    for (const auto& [file, value] : std::initializer_list<std::pair<const char*, std::string>>{
             {"/trace_clock", "mono"},
             {"/buffer_size_kb", "4096"},
             {"/options/event-fork", extra == Extra::Children ? "1" : "0"},
             {"/set_event_pid", ids},
             {"/events/sched/sched_switch/enable", "1"},
             {"/events/sched/sched_waking/enable", "1"}}) {
        journal_.apply({Change{Change::Kind::Write, instance + file, value}, std::nullopt});
    }
    // A kernel that lacks one of these is traced all the same.
    if (extra == Extra::DeadlineTimers) {
        write_value(instance + "/options/hash-ptr", "0");
        write_value(instance + "/events/timer/hrtimer_start/filter",
                    "function.function == dl_task_timer");
        write_value(instance + "/events/timer/hrtimer_start/enable", "1");
    }
    pipe_ = Descriptor{open((instance + "/trace_pipe").c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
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
