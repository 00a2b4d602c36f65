#include "cbsim/sim/cli/shared/event_files.hpp"
#include "cbsim/sim/cli/shared/pictures.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/observe/statistics.hpp"
#include "cbsim/sim/report/run_report.hpp"

#include <algorithm>

namespace cbsim::cli {
namespace {

class Export final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Turn a stored trace into a page, a picture, or a trace for a viewer",
                       "  cbsim export workloads/dhall.trace.jsonl --perfetto dhall.json\n"
                       "  cbsim export workloads/hog.trace.jsonl --svg hog.svg --window 40ms");
        flags.argument("TRACE", path_, "The trace, or - for standard input");
        event_files_.declare(flags);
        pictures_.declare(flags);
    }

    Exit run(const Output& output) override {
        TraceReader trace{path_};
        const Setup& setup = trace.setup();
        OutputSet files{{path_}};
        pictures_.open(files, setup, 1);
        std::vector<EventSink*> sinks = event_files_.open(files, setup);
        std::ranges::copy(pictures_.add_run(setup.name, setup), std::back_inserter(sinks));
        if (sinks.empty()) {
            throw InputError{
                "name a file to write, with --perfetto, --ftrace, --jobs, --report or --svg"};
        }
        Statistics statistics{setup};
        sinks.push_back(&statistics);
        std::uint64_t events = 0;
        for (; const auto event = trace.next(); ++events) {
            std::ranges::for_each(sinks, [&](EventSink* sink) { sink->record(*event); });
            if (is_interrupted()) {
                return Exit::Interrupted;
            }
        }
        Summary summary = statistics.summary();
        if (setup.kernel) {
            real::keep_observed(summary, setup, {});
        }
        pictures_.write([&] { return run_document({.setup = setup}, summary); });
        files.commit();
        output.beside_standard_output(files.takes_standard_output())
            .json(Json::object({{"events", events}}));
        return Exit::Done;
    }

private:
    std::string path_;
    EventFiles event_files_;
    Pictures pictures_;
};

}  // namespace

std::unique_ptr<Command> make_export() { return std::make_unique<Export>(); }

}  // namespace cbsim::cli
