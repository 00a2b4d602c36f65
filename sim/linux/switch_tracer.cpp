#include "cbsim/sim/linux/switch_tracer.hpp"

#include "cbsim/sim/formats/text_file.hpp"
#include "cbsim/sim/linux/machine.hpp"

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

SwitchTracer::SwitchTracer(const std::vector<Tid>& threads, bool with_children)
    : journal_{fmt::format("tracefs-{}", getpid())} {
    const std::string instance = instance_path();
    journal_.apply({{Change::Kind::MakeFolder, instance, ""},
                    Change{Change::Kind::RemoveFolder, instance, ""}});
    std::string ids;
    for (const Tid thread : threads) {
        ids += fmt::format("{} ", static_cast<int>(thread));
    }
    for (const auto& [file, value] : std::initializer_list<std::pair<const char*, std::string>>{
             {"/trace_clock", "mono"},
             {"/buffer_size_kb", "4096"},
             {"/options/event-fork", with_children ? "1" : "0"},
             {"/set_event_pid", ids},
             {"/events/sched/sched_switch/enable", "1"},
             {"/events/sched/sched_waking/enable", "1"}}) {
        journal_.apply({{Change::Kind::Write, instance + file, value}, std::nullopt});
    }
    pipe_ = Descriptor{open((instance + "/trace_pipe").c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
}

std::vector<SchedulerEvent> SwitchTracer::read() {
    constexpr std::size_t kMostBytes = std::size_t{32} << 20U;
    pipe_.read_available(partial_line_, kMostBytes);
    const std::size_t whole = partial_line_.rfind('\n') + 1;
    std::vector<SchedulerEvent> events;
    for (std::string_view rest = std::string_view{partial_line_}.substr(0, whole); !rest.empty();) {
        if (auto event = parse_ftrace_line(take_line(rest))) {
            events.push_back(*std::move(event));
        }
    }
    partial_line_.erase(0, whole);
    return events;
}

}  // namespace cbsim::real
