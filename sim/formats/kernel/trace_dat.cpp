#include "cbsim/sim/formats/kernel/kernel_trace.hpp"

#ifdef CBSIM_HAS_TRACECMD

// trace-cmd.h includes tracefs.h, which it does not need and which is not valid C++.
#define _TRACE_FS_H  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)

#include <fmt/core.h>
#include <trace-cmd.h>

#include <cstring>

namespace cbsim {
namespace {

class DatEvent {
public:
    DatEvent(tep_event* format, tep_record* record) : format_{format}, record_{record} {}

    [[nodiscard]] int number(const char* field) const {
        unsigned long long value = 0;
        tep_get_any_field_val(nullptr, format_, field, record_, &value, 0);
        return static_cast<int>(value);
    }

    /// As the raw text form has it.
    [[nodiscard]] std::string thread(const std::string& prefix) const {
        int size = 0;
        const auto* letters = static_cast<const char*>(
            tep_get_field_raw(nullptr, format_, (prefix + "comm").c_str(), record_, &size, 0));
        std::string name =
            letters != nullptr
                ? std::string{letters, strnlen(letters, static_cast<std::size_t>(size))}
                : "";
        std::ranges::replace(name, '\n', ' ');
        return fmt::format("{0}comm={1} {0}pid={2} {0}prio={3}", prefix, name,
                           number((prefix + "pid").c_str()), number((prefix + "prio").c_str()));
    }

private:
    tep_event* format_;
    tep_record* record_;
};

int print_record(tracecmd_input* input, tep_record* record, int cpu, void* file) {
    constexpr int kInInterrupt = 0x08 | 0x10;
    constexpr unsigned long long kNsPerSecond = 1'000'000'000;
    auto* const out = static_cast<std::FILE*>(file);
    if (record->missed_events != 0) {
        fmt::print(out, "CPU:{} [EVENTS DROPPED]\n", cpu);
    }
    tep_event* format = tep_find_event_by_record(tracecmd_get_tep(input), record);
    const std::string_view name = format != nullptr ? format->name : "";
    if (name == "sched_switch" || name == "sched_waking" || name == "sched_wakeup" ||
        name == "sched_wakeup_new") {
        const DatEvent event{format, record};
        fmt::print(out, "thread-{} [{}] ..{}. {}.{:09}: {}: {}\n", event.number("common_pid"), cpu,
                   (event.number("common_flags") & kInInterrupt) != 0 ? 'h' : '.',
                   record->ts / kNsPerSecond, record->ts % kNsPerSecond, name,
                   name == "sched_switch"
                       ? fmt::format("{} prev_state={} {}", event.thread("prev_"),
                                     event.number("prev_state"), event.thread("next_"))
                       : event.thread(""));
    }
    return 0;
}

}  // namespace

bool print_trace_dat(const std::string& path, std::FILE* out) {
    tracecmd_set_loglevel(TEP_LOG_NONE);
    tracecmd_input* top = tracecmd_open(path.c_str(), TRACECMD_FL_LOAD_NO_PLUGINS);
    if (top == nullptr || tracecmd_iterate_events(top, nullptr, 0, print_record, out) < 0) {
        return false;
    }
    // `trace-cmd record -B` keeps its events in an instance.
    for (int index = 0; std::ftell(out) == 0 && index < tracecmd_buffer_instances(top); ++index) {
        tracecmd_input* instance = tracecmd_buffer_instance_handle(top, index);
        if (instance == nullptr ||
            tracecmd_iterate_events(instance, nullptr, 0, print_record, out) < 0) {
            return false;
        }
    }
    return true;
}

}  // namespace cbsim

#else

bool cbsim::print_trace_dat(const std::string& /*path*/, std::FILE* /*out*/) { return false; }

#endif
