#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/event_files.hpp"
#include "cbsim/sim/cli/shared/pictures.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/kernel/kernel_trace.hpp"
#include "cbsim/sim/formats/kernel/real_schedule.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/linux/backend/backend.hpp"
#include "cbsim/sim/observe/statistics.hpp"
#include "cbsim/sim/report/invocation.hpp"
#include "cbsim/sim/report/page/waker_count.hpp"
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
        flags.argument(
            "TRACE", path_,
            "A trace from cbsim (- for standard input), or from ftrace, trace-cmd or perf");
        flags.repeated("--thread", "NAME", threads_,
                       "Take only this thread of a kernel's trace, by name or id (default: all)");
        event_files_.declare(flags);
        pictures_.declare(flags);
    }

    Exit run(const Output& output) override {
        is_of_kernel_ = is_kernel_trace(path_);
        if (is_of_kernel_) {
            const RealSchedule schedule{path_, threads_};
            knows_wakers_ = schedule.knows_wakers();
            if (schedule.has_gaps()) {
                warn(printable(path_) +
                     ": events were lost or overwritten, so the schedule has gaps; trace again "
                     "with a larger buffer (trace-cmd record -b KB)");
            }
            return write(
                schedule.setup(), [&](const Take& take) { schedule.replay(take); }, output);
        }
        TraceReader trace{path_};
        if (!threads_.empty()) {
            throw InputError{"--thread: " + printable(path_) +
                             " is cbsim's own trace, and --thread is for a kernel's; use --tasks "
                             "to choose the tasks to draw"};
        }
        const auto replay = [&](const Take& take) {
            while (const auto event = trace.next()) {
                take(*event);
            }
        };
        return write(trace.setup(), replay, output);
    }

private:
    using Take = std::function<void(const Event&)>;

    [[nodiscard]] std::string as_typed() const {
        return Invocation{path_}.add_each("--thread", threads_).command("export");
    }

    Exit write(const Setup& setup, const std::function<void(const Take&)>& replay,
               const Output& output) {
        OutputSet files;
        pictures_.name_commands(as_typed());
        pictures_.open(files, setup, 1);
        std::vector<EventSink*> sinks = event_files_.open(files, setup);
        std::ranges::copy(pictures_.add_run(setup.name, setup), std::back_inserter(sinks));
        if (sinks.empty()) {
            throw InputError{
                "there is nothing to write; name a file with --perfetto, --ftrace, --jobs, "
                "--report or --svg"};
        }
        Statistics statistics{setup};
        WakerCount wakers;
        sinks.insert(sinks.end(), {&statistics, &wakers});
        std::uint64_t events = 0;
        replay([&](const Event& event) {
            std::ranges::for_each(sinks, [&](EventSink* sink) { sink->record(event); });
            ++events;
            if (is_interrupted()) {
                throw Error{"interrupted"};
            }
        });
        Summary summary = statistics.summary();
        if (setup.kernel) {
            real::keep_observed(summary, setup, {});
        }
        pictures_.end_run(summary, nullptr);
        pictures_.write([&] {
            Document document = run_document({.setup = setup}, summary);
            if (is_of_kernel_) {
                document.verdict = counted(total_of(summary).released, "job") +
                                   " ran, each from a thread's wake-up until it blocked; a "
                                   "kernel's trace has no deadlines to miss.";
                document.is_good.reset();
            }
            if (!knows_wakers_) {
                document.blocks.emplace_back(
                    "This page cannot show who woke whom, because the trace does not mark the "
                    "wake-ups that came from interrupts. Export a trace.dat, ftrace's own text, or "
                    "what `trace-cmd report -l` prints.");
            } else if (setup.kernel) {
                std::ranges::move(wakers.blocks(setup), std::back_inserter(document.blocks));
            }
            return document;
        });
        files.commit();
        output.beside_standard_output(files.takes_standard_output())
            .json(Json::object({{"events", events}}));
        return Exit::Done;
    }

    std::string path_;
    std::vector<std::string> threads_;
    bool is_of_kernel_ = false;
    bool knows_wakers_ = true;
    EventFiles event_files_;
    Pictures pictures_;
};

}  // namespace

std::unique_ptr<Command> make_export() { return std::make_unique<Export>(); }

}  // namespace cbsim::cli
