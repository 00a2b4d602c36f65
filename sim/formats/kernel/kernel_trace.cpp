#include "cbsim/sim/formats/kernel/kernel_trace.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/formats/trace/trace_format.hpp"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>

namespace cbsim {
namespace {

using FormatKind = TraceFormat::Kind;

bool can_be_read_twice(const std::string& path) {
    std::error_code ignored;
    return path != "-" && std::filesystem::is_regular_file(path, ignored);
}

// libtracecmd trusts its input, so it gets a process of its own.
std::unique_ptr<std::FILE, CloseFile> as_text(const std::string& path) {
    std::unique_ptr<std::FILE, CloseFile> text{std::tmpfile()};
    const pid_t child = text ? fork() : -1;
    if (child == 0) {
        _exit(print_trace_dat(path, text.get()) && std::fflush(text.get()) == 0 ? 0 : 1);
    }
    if (int status = 1; child < 0 || waitpid(child, &status, 0) != child || status != 0) {
#ifdef CBSIM_HAS_TRACECMD
        throw InputError{printable(path) +
                         ": is a damaged trace.dat, or of a version that libtracecmd does not read "
                         "here; record it again"};
#else
        throw InputError{printable(path) +
                         ": is a trace.dat, and this cbsim was built without libtracecmd; give it "
                         "what `trace-cmd report` prints"};
#endif
    }
    return text;
}

/// Finds the copies of an event that several buffers have recorded. A tracepoint writes to each
/// buffer in turn, so the copies follow one another on their CPU.
class CopyFinder {
public:
    /// A line from any buffer but the top one starts with "NAME: ".
    bool is_copy(const SchedulerEvent& event, std::string_view line) {
        const std::string_view first_word = trimmed(line).substr(0, trimmed(line).find(' '));
        const std::string buffer{first_word.ends_with(':') ? first_word : ""};
        const Sameness sameness{event.kind, event.previous.pid, event.next.pid};
        auto& [latest, buffers] = by_cpu_[event.cpu];
        const bool is_repeated = latest == sameness && std::ranges::count(buffers, buffer) == 0;
        if (!is_repeated) {
            latest = sameness;
            buffers.clear();
        }
        buffers.push_back(buffer);
        return is_repeated;
    }

private:
    using Sameness = std::tuple<SchedulerEvent::Kind, int, int>;

    /// The latest event, and the buffers that have had it.
    std::map<int, std::pair<std::optional<Sameness>, std::vector<std::string>>> by_cpu_;
};

// Marks of other formats may be anywhere in a good trace's text, so they count only once reading it
// has failed.
void read_lines(LineReader& lines, const std::string& name, const TraceFormat& format,
                const std::function<void(const SchedulerEvent&)>& take) {
    bool has_switches = false;
    CopyFinder copies;
    while (const auto line = lines.next()) {
        const auto event = parse_ftrace_line(*line);
        if (event && copies.is_copy(*event, *line)) {
            continue;
        }
        if (event) {
            has_switches = has_switches || event->kind == SchedulerEvent::Kind::Switch;
            take(*event);
        } else if (names_scheduler_event(*line) && lines.had_line_end()) {
            if (format.kind == FormatKind::Foreign && !has_switches) {
                break;
            }
            throw InputError{
                fmt::format("{}:{}: this event cannot be parsed; print the trace with its tool's "
                            "default fields, and a clock in seconds",
                            name, lines.line())};
        }
    }
    if (has_switches) {
        return;
    }
    if (format.kind == FormatKind::Unknown) {
        throw InputError{
            name +
            ":1: is not a kernel's trace, as no line is a sched_switch or any other event; give "
            "the text of ftrace, `trace-cmd report` or `perf script`, or a trace.dat"};
    }
    throw InputError{name + ": " +
                     (format.kind == FormatKind::Foreign ? std::string{format.refusal}
                                                         : lacks_switches(format))};
}

}  // namespace

void read_kernel_trace(const std::string& path,
                       const std::function<void(const SchedulerEvent&)>& take) {
    LineReader lines{path};
    const TraceFormat format = trace_format_of(lines.unread());
    if (format.kind == FormatKind::Cbsim) {
        throw InputError{lines.name() +
                         ": is cbsim's own trace, not a kernel's; `cbsim export TRACE --ftrace "
                         "F.txt` writes it as a kernel would"};
    }
    if (format.kind != FormatKind::TraceDat) {
        read_lines(lines, lines.name(), format, take);
        return;
    }
    if (!can_be_read_twice(path) || lines.is_compressed()) {
        throw InputError{lines.name() +
                         ": is a trace.dat, which cannot be read from a pipe or compressed; give "
                         "the file itself"};
    }
    const auto text = as_text(path);
    LineReader printed{fmt::format("/proc/self/fd/{}", fileno(text.get()))};
    read_lines(printed, lines.name(), format, take);
}

bool is_kernel_trace(const std::string& path) {
    if (!can_be_read_twice(path)) {
        return false;
    }
    constexpr std::size_t kLinesTried = 10'000;
    LineReader lines{path};
    const FormatKind kind = trace_format_of(lines.unread()).kind;
    if (kind != FormatKind::Unknown) {
        return kind != FormatKind::Cbsim;
    }
    // A page of systrace has its viewer's script before the events.
    for (auto line = lines.next(); line && lines.line() < kLinesTried; line = lines.next()) {
        if (names_scheduler_event(*line)) {
            return true;
        }
    }
    return false;
}

}  // namespace cbsim
