#include "cbsim/sim/cli/shared/event_files.hpp"

#include "cbsim/sim/formats/results/jobs_csv.hpp"
#include "cbsim/sim/formats/trace/ftrace_writer.hpp"
#include "cbsim/sim/formats/trace/perfetto.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"

#include <algorithm>

namespace cbsim::cli {
namespace {

struct Format {
    const char* flag;
    const char* placeholder;
    const char* help;
    std::unique_ptr<EventSink> (*make)(const Setup&, OutputFile&);
};

template <class Writer>
std::unique_ptr<EventSink> make(const Setup& setup, OutputFile& file) {
    return std::make_unique<Writer>(setup, file);
}

constexpr std::array kFormats{
    Format{"--jobs", "F.csv", "Write a row for each job", make<JobsCsvWriter>},
    Format{"--trace", "F.jsonl", "Write every event; .gz or .zst at the end compresses it",
           make<TraceWriter>},
    Format{"--perfetto", "F.json", "Write a trace for Perfetto", make<PerfettoWriter>},
    Format{"--ftrace", "F.txt", "Write the context switches as ftrace text", make<FtraceWriter>}};

}  // namespace

void EventFiles::declare(Flags& flags) {
    for (std::size_t i = 0; i < kFormats.size(); ++i) {
        flags.option(kFormats[i].flag, kFormats[i].placeholder, paths_[i], kFormats[i].help);
    }
}

bool EventFiles::want_switches() const {
    return std::any_of(paths_.begin() + 1, paths_.end(),
                       [](const auto& path) { return path.has_value(); });
}

std::vector<EventSink*> EventFiles::open(OutputSet& files, const Setup& setup) {
    std::vector<EventSink*> sinks;
    for (std::size_t i = 0; i < kFormats.size(); ++i) {
        if (OutputFile* file = files.open(paths_[i])) {
            sinks.push_back(sinks_.emplace_back(kFormats[i].make(setup, *file)).get());
        }
    }
    return sinks;
}

}  // namespace cbsim::cli
