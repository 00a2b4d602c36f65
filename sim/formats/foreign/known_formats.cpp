#include "cbsim/sim/formats/foreign/known_formats.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/scenario/tool_histogram.hpp"

#include <algorithm>
#include <array>
#include <filesystem>

namespace cbsim {
namespace {

struct KnownFormat {
    /// What the file starts with.
    std::string_view opening;
    /// Parted by "&": all must occur, once the text is in lower case and without spaces.
    std::string_view marks;
    std::string_view refusal;
};

constexpr std::string_view kKernelTrace =
    "is a kernel trace, not a scenario; `cbsim record --from FILE` makes a scenario of its "
    "sched_switch events, and `cbsim export` draws them";
constexpr std::string_view kJobSet =
    "is a job set of the schedule-abstraction tools, whose non-preemptive jobs cbsim does not "
    "simulate; give a table with a task to a row, with columns such as wcet_ms and period_ms";
constexpr std::string_view kLttng =
    "is an LTTng (CTF) trace, or babeltrace's text of one, which cbsim does not read; record with "
    "trace-cmd or perf, and pass that to `cbsim record --from`";
constexpr std::string_view kStudy = "is a study, not a scenario; `cbsim sweep` runs it";

constexpr std::array kKnownFormats{
    KnownFormat{"\x17\x08\x44tracing", "", kKernelTrace},
    KnownFormat{"PERFILE2", "",
                "is perf's binary data, not a scenario; `perf script` writes it as text, which "
                "`cbsim record --from` reads"},
    KnownFormat{"\xC1\x1F\xFC\xC1", "", kLttng},
    KnownFormat{"\x57\x1D\xD1\x75", "", kLttng},
    KnownFormat{
        "{", R"("format":"cbsim-trace")",
        "is a trace of a cbsim run, not a scenario; `cbsim export`, `audit` and `diff` read it"},
    KnownFormat{"{", R"("traceevents":)",
                "is a trace for Perfetto or Chrome, not a scenario; open it in such a viewer"},
    KnownFormat{"{", R"("axes":&"scenario":)", kStudy},
    KnownFormat{"{", R"("generator":{)", kStudy},
    KnownFormat{"{", R"("duration_ns":&"interrupted":)",
                "is the result of a run, not a scenario; give the file that was run"},
    KnownFormat{"{", R"("file_version":&"rt_testversion:")",
                "is a JSON report of cyclictest or another of the rt-tests, not a scenario; a "
                "scenario's \"trace\" reads the text that `cyclictest -h` prints"},
    KnownFormat{"<", "amalthea&xmlns",
                "is an Amalthea (APP4MC) model, which cbsim does not read; give its tasks as a "
                "table, with columns such as wcet_ms and period_ms"},
    KnownFormat{"<", "<cheddar",
                "is a Cheddar model, which cbsim does not read; give its tasks as a table, with "
                "columns such as wcet_ms and period_ms"},
    KnownFormat{"", "jobid&arrivalmin&costmax", kJobSet},
    KnownFormat{"", "jobid&releasemin&costmax", kJobSet},
    KnownFormat{"", ":{cpu_id=", kLttng},
    KnownFormat{"", "#tracer:", kKernelTrace},
    KnownFormat{"", ":sched_switch:", kKernelTrace},
    KnownFormat{"", ":sched_waking:", kKernelTrace},
    KnownFormat{"", ":sched_wakeup:", kKernelTrace},
    KnownFormat{"cpus=", "]&:", kKernelTrace},
    KnownFormat{"task,job,release_ns", "",
                "lists the jobs of a run, and is not a scenario; give the file that was run"},
    KnownFormat{"", "#idxperfrunperiod",
                "is a log that rt-app wrote, not a scenario; give the JSON file that rt-app ran"},
    KnownFormat{
        "", "rules=&admission=", "is a platform profile, not a scenario; pass it with --config"},
};

}  // namespace

void refuse_known_format(const Text& start) {
    const std::string_view text = trimmed(start.content);
    std::string plain = lower_case(text);
    std::erase_if(plain, [](char c) { return c == ' ' || c == '\t'; });
    // A scenario with a mistake in it may mention anything in its names and comments.
    const bool is_structured =
        text.starts_with('{') || text.starts_with('<') || text.starts_with('/');
    for (const KnownFormat& format : kKnownFormats) {
        if ((format.opening.empty() ? !is_structured : text.starts_with(format.opening)) &&
            std::ranges::all_of(split(format.marks, "&"), [&](std::string_view mark) {
                return plain.find(mark) != std::string::npos;
            })) {
            throw InputError{start.name + ": " + std::string{format.refusal}};
        }
    }
    if (!is_structured && is_tool_histogram(text)) {
        throw InputError{
            start.name +
            R"(: is a histogram of cyclictest or rtla, not a scenario; a scenario takes it as a distribution, as in "exec": {"trace": {"file": ...}})"};
    }
}

void refuse_known_file(const std::string& path) {
    std::error_code ignored;
    Text start{printable(path), ""};
    if (std::filesystem::is_regular_file(path + "/metadata", ignored)) {
        throw InputError{start.name + ": " + std::string{kLttng}};
    }
    if (path == "-" || !std::filesystem::is_regular_file(path, ignored)) {
        return;
    }
    try {
        LineReader lines{path};
        for (auto line = lines.next(); line && start.content.size() < kTellingBytes;
             line = lines.next()) {
            start.content.append(line->substr(0, kTellingBytes)) += '\n';
        }
    } catch (const InputError&) {
        // What was read before the fault may still tell the format.
        start.content += '\n';
    }
    refuse_known_format(start);
}

}  // namespace cbsim
