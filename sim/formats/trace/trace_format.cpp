#include "cbsim/sim/formats/trace/trace_format.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/formats/trace/ftrace_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace cbsim {
namespace {

using namespace std::string_view_literals;

struct ForeignFormat {
    /// The file starts with one of these, if there are any, and has one of these, if there are any.
    std::array<std::string_view, 5> starts;
    std::array<std::string_view, 5> marks;
    std::string_view refusal;
};

constexpr std::array kBinaryFormats{
    ForeignFormat{{"PERFILE2", "2ELIFREP"},
                  {},
                  "is perf's binary file; give what `perf script --show-lost-events` prints of it"},
    ForeignFormat{
        {"\xC1\x1F\xFC\xC1", "\xC1\xFC\x1F\xC1", "\x57\x1D\xD1\x75", "\x75\xD1\x1D\x57", "/* CTF"},
        {},
        "is part of a CTF trace, as LTTng writes, which cbsim does not read; record with "
        "`trace-cmd record -e sched_switch -e sched_waking`"},
    ForeignFormat{{"\xFD\x37zXZ", "BZh", "\x04\x22\x4D\x18", "PK\x03\x04", "7z\xBC\xAF"},
                  {},
                  "is packed with xz, bzip2, lz4, zip or 7z; unpack it, since cbsim reads only "
                  "gzip and zstd"},
    // A protobuf has no mark. Perfetto's starts with the tag of its packets, which is a line feed.
    ForeignFormat{{"\n"},
                  {"\0"sv},
                  "is a binary file, probably Perfetto's protobuf; give what `traceconv systrace` "
                  "makes of it"}};

constexpr std::array kTextFormats{
    ForeignFormat{{},
                  {": { cpu_id = ", "(+?.????"},
                  "is LTTng's text, as babeltrace prints it, which cbsim does not read; record "
                  "with `trace-cmd record -e sched_switch -e sched_waking`"},
    ForeignFormat{
        {},
        {"# tracer: function_graph"},
        "is a kernel trace in the layout of the function_graph tracer, in which cbsim reads no "
        "sched_switch; record with `trace-cmd record -e sched_switch -e sched_waking`"},
    ForeignFormat{{"{", "["},
                  {"\"traceEvents\"", "\"ph\":"},
                  "is Chrome's or Perfetto's JSON, which is for viewers; give the trace that it "
                  "was made from"},
    ForeignFormat{
        {},
        {"sch delay", "| Switches |", "|  Count   |"},
        "is a report of `perf sched`, which has no events; give what `perf sched script` prints"},
    ForeignFormat{{},
                  {"# RTLA ", "Timer Latency", "Operating System Noise"},
                  "is a summary by rtla, which has no events; record with `trace-cmd record -e "
                  "sched_switch -e sched_waking`"},
    ForeignFormat{{},
                  {"# /dev/cpu_dma_latency", "# Histogram", "T: 0 ("},
                  "is cyclictest's output, which has latencies and no events; measure it with "
                  "`cbsim record -- cyclictest ...`"},
    ForeignFormat{{},
                  {"#idx "},
                  "is a log of rt-app, which has no events; `cbsim run` takes rt-app's JSON file"},
    ForeignFormat{{"task,job,release_ns"},
                  {},
                  "is a table that --jobs wrote, which has no events; write a trace with `cbsim "
                  "run FILE --trace TRACE`"}};

const ForeignFormat* find_foreign(std::span<const ForeignFormat> formats, std::string_view start) {
    const auto passes = [](const auto& words, const auto& test) {
        return words.front().empty() || std::ranges::any_of(words, [&](std::string_view word) {
                   return !word.empty() && test(word);
               });
    };
    const auto found = std::ranges::find_if(formats, [&](const ForeignFormat& format) {
        return passes(format.starts,
                      [&](std::string_view word) { return start.starts_with(word); }) &&
               passes(format.marks, [&](std::string_view word) {
                   return start.find(word) != std::string_view::npos;
               });
    });
    return found == formats.end() ? nullptr : &*found;
}

}  // namespace

TraceFormat trace_format_of(std::string_view start) {
    using Kind = TraceFormat::Kind;
    constexpr std::string_view kTracerLine = "# tracer:";
    if (start.starts_with("\x17\x08\x44tracing")) {
        return {Kind::TraceDat};
    }
    if (const ForeignFormat* binary = find_foreign(kBinaryFormats, start)) {
        return {Kind::Foreign, binary->refusal};
    }
    start.remove_prefix(std::min(start.find_first_not_of(" \t\r\n"), start.size()));
    if (start.empty()) {
        return {Kind::Foreign, "is empty; write the trace again"};
    }
    if (start.starts_with('{') && start.find("\"cbsim-trace\"") != std::string_view::npos) {
        return {Kind::Cbsim};
    }
    if (const ForeignFormat* text = find_foreign(kTextFormats, start)) {
        return {Kind::Foreign, text->refusal};
    }
    while (!start.empty()) {
        const std::string_view line = trimmed(take_line(start));
        if (line.starts_with(kTracerLine)) {
            return {Kind::KernelText, {}, std::string{trimmed(line.substr(kTracerLine.size()))}};
        }
        if (is_kernel_trace_line(line)) {
            return {Kind::KernelText};
        }
    }
    return {};
}

std::string why_no_cbsim_trace(std::string_view start) {
    using Kind = TraceFormat::Kind;
    constexpr std::size_t kSurelyWhole = 60'000;
    const TraceFormat format = trace_format_of(start);
    if (format.kind == Kind::Foreign) {
        return std::string{format.refusal};
    }
    if (format.kind == Kind::KernelText && start.size() < kSurelyWhole &&
        start.find("sched_switch") == std::string_view::npos) {
        return lacks_switches(format);
    }
    if (format.kind == Kind::KernelText || format.kind == Kind::TraceDat) {
        return fmt::format(
            "is a kernel trace ({}), not cbsim's own. `cbsim export` takes it as a file, not from "
            "a pipe, and its --trace converts it for `diff`; it has no budgets to `audit`",
            format.kind == Kind::TraceDat ? "a trace.dat"
                                          : "the text of ftrace, trace-cmd or perf");
    }
    if (start.find(R"("cbsim-trace")") != std::string_view::npos) {
        return "holds a cbsim trace, but does not start with its header on one line; remove what "
               "was added, or write the trace again";
    }
    if (start.starts_with(R"({"t":)")) {
        return "has the events of a cbsim trace but not its first line, which lists the tasks; "
               "give the whole file";
    }
    return "is not a cbsim trace; write one with `cbsim run FILE --trace TRACE`";
}

std::string lacks_switches(const TraceFormat& format) {
    return fmt::format(
        "is a kernel trace{} with no sched_switch event, so it does not show which thread ran; "
        "record again with `trace-cmd record -e sched_switch -e sched_waking`",
        format.tracer.empty() || format.tracer == "nop"
            ? ""
            : " of the tracer " + in_quotes(format.tracer));
}

}  // namespace cbsim
