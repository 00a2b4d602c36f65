#include "cbsim/sim/formats/kernel/kernel_trace.hpp"

#ifdef CBSIM_HAS_TRACECMD

// trace-cmd.h includes tracefs.h, which it does not need and which is not valid C++.
#define _TRACE_FS_H  // NOLINT(bugprone-reserved-identifier,readability-identifier-naming)

#include <fmt/core.h>
#include <trace-cmd.h>

#include <algorithm>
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

/// Null unless the record is a switch or a wake-up.
tep_event* scheduler_format(tracecmd_input* buffer, tep_record* record) {
    tep_event* format = tep_find_event_by_record(tracecmd_get_tep(buffer), record);
    const std::string_view name = format != nullptr ? format->name : "";
    return name == "sched_switch" || name == "sched_waking" || name == "sched_wakeup" ||
                   name == "sched_wakeup_new"
               ? format
               : nullptr;
}

int print_record(tracecmd_input* buffer, tep_record* record, int /*cpu*/, void* file) {
    constexpr int kInInterrupt = 0x08 | 0x10;
    constexpr unsigned long long kNsPerSecond = 1'000'000'000;
    auto* const out = static_cast<std::FILE*>(file);
    if (record->missed_events != 0) {
        fmt::print(out, "CPU:{} [EVENTS DROPPED]\n", record->cpu);
    }
    if (tep_event* format = scheduler_format(buffer, record)) {
        const DatEvent event{format, record};
        fmt::print(out, "{}: thread-{} [{}] ..{}. {}.{:09}: {}: {}\n", static_cast<void*>(buffer),
                   event.number("common_pid"), record->cpu,
                   (event.number("common_flags") & kInInterrupt) != 0 ? 'h' : '.',
                   record->ts / kNsPerSecond, record->ts % kNsPerSecond, format->name,
                   format->name == std::string_view{"sched_switch"}
                       ? fmt::format("{} prev_state={} {}", event.thread("prev_"),
                                     event.number("prev_state"), event.thread("next_"))
                       : event.thread(""));
    }
    return 0;
}

/// The top buffer, then one for each `trace-cmd record -B`. None if any cannot be opened.
std::vector<tracecmd_input*> open_buffers(const std::string& path) {
    tracecmd_input* top = tracecmd_open(path.c_str(), TRACECMD_FL_LOAD_NO_PLUGINS);
    std::vector buffers{top};
    for (int index = 0; top != nullptr && index < tracecmd_buffer_instances(top); ++index) {
        buffers.push_back(tracecmd_buffer_instance_handle(top, index));
    }
    return std::ranges::count(buffers, nullptr) == 0 ? buffers : std::vector<tracecmd_input*>{};
}

/// It uses the buffer up.
bool has_scheduler_events(tracecmd_input* buffer) {
    bool found = false;
    tracecmd_iterate_events(
        buffer, nullptr, 0,
        [](tracecmd_input* input, tep_record* record, int /*cpu*/, void* result) {
            bool& has_one = *static_cast<bool*>(result);
            has_one = has_one || scheduler_format(input, record) != nullptr;
            return has_one ? -1 : 0;
        },
        &found);
    return found;
}

}  // namespace

// A buffer of other events is left out, so that its losses do not count.
bool print_trace_dat(const std::string& path, std::FILE* out) {
    tracecmd_set_loglevel(TEP_LOG_NONE);
    const std::vector<tracecmd_input*> searched = open_buffers(path);
    const std::vector<tracecmd_input*> unread = open_buffers(path);
    if (unread.empty() || unread.size() != searched.size()) {
        return false;
    }
    std::vector<tracecmd_input*> chosen;
    for (std::size_t index = 0; index < unread.size(); ++index) {
        if (has_scheduler_events(searched[index])) {
            chosen.push_back(unread[index]);
        }
    }
    return chosen.empty() ||
           tracecmd_iterate_events_multi(chosen.data(), static_cast<int>(chosen.size()),
                                         print_record, out) >= 0;
}

}  // namespace cbsim

#else

bool cbsim::print_trace_dat(const std::string& /*path*/, std::FILE* /*out*/) { return false; }

#endif
