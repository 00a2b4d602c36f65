#include "cbsim/sim/formats/kernel/kernel_trace.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace cbsim {
namespace {

constexpr std::string_view kTraceDatMark = "\x17\x08\x44tracing";
constexpr std::string_view kPerfDataMark = "PERFILE2";

/// Empty for what can be read only once.
std::string start_of(const std::string& path) {
    std::error_code ignored;
    std::string start(kTraceDatMark.size(), '\0');
    return path != "-" && std::filesystem::is_regular_file(path, ignored) &&
                   std::ifstream{path}.read(start.data(), std::ssize(start))
               ? start
               : "";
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

void read_lines(LineReader lines, const std::string& name,
                const std::function<void(const SchedulerEvent&)>& take) {
    bool has_events = false;
    std::size_t first_line = 0;
    while (const auto line = lines.next()) {
        if (lines.line() == 1 &&
            (line->starts_with(kPerfDataMark) || line->starts_with(kTraceDatMark))) {
            throw InputError{name + (line->starts_with(kPerfDataMark)
                                         ? ": is perf's binary file; give what `perf script "
                                           "--show-lost-events` prints of it"
                                         : ": is a trace.dat, which cannot be read from a pipe or "
                                           "compressed; give the file itself")};
        }
        const auto event = parse_ftrace_line(*line);
        if (!event && names_scheduler_event(*line) && lines.had_line_end()) {
            throw InputError{
                fmt::format("{}:{}: this event cannot be parsed; print the trace with its tool's "
                            "default fields, and a clock in seconds",
                            name, lines.line())};
        }
        if (event) {
            has_events = has_events || event->kind == SchedulerEvent::Kind::Switch;
            take(*event);
        }
        first_line = first_line > 0 || trimmed(*line).empty() || line->starts_with('#') ||
                             line->starts_with("cpus=")
                         ? first_line
                         : lines.line();
    }
    if (!has_events) {
        throw InputError{
            fmt::format("{}:{}: has no sched_switch event that can be parsed; give the text of "
                        "ftrace, `trace-cmd report` or `perf script`, or a trace.dat, recorded "
                        "with sched_switch and sched_waking",
                        name, std::max<std::size_t>(first_line, 1))};
    }
}

}  // namespace

void read_kernel_trace(const std::string& path,
                       const std::function<void(const SchedulerEvent&)>& take) {
    const auto text = start_of(path) == kTraceDatMark ? as_text(path) : nullptr;
    LineReader lines{text ? fmt::format("/proc/self/fd/{}", fileno(text.get())) : path};
    const std::string name = text ? printable(path) : lines.name();
    read_lines(std::move(lines), name, take);
}

bool is_kernel_trace(const std::string& path) {
    constexpr std::size_t kLinesTried = 10'000;
    const std::string start = start_of(path);
    if (start.empty() || start == kTraceDatMark || start.starts_with(kPerfDataMark)) {
        return !start.empty();
    }
    LineReader lines{path};
    for (auto line = lines.next();
         line && lines.line() < kLinesTried && line->find("cbsim-trace") == std::string_view::npos;
         line = lines.next()) {
        if (names_scheduler_event(*line)) {
            return true;
        }
    }
    return false;
}

}  // namespace cbsim
