#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/cli/shared/record_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_output.hpp"
#include "cbsim/sim/formats/kernel/kernel_trace.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/invocation.hpp"
#include "cbsim/sim/report/record_report.hpp"
#include "cbsim/sim/study/recording/roster.hpp"

namespace cbsim::cli {
namespace {

class Record final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Measure a program's periods and execution times, as a scenario",
                       "  sudo cbsim record --out player.json -- ./player song.ogg\n"
                       "  sudo cbsim record --pid 4242 --duration 30s --out player.json\n"
                       "  cbsim record --from trace.txt --thread decoder --out player.json");
        target_.declare(flags);
        flags.option("--from", "TRACE", from_,
                     "Read a trace instead: ftrace, trace-cmd or perf text, or trace.dat");
        flags.option("--out", "F.json", out_, "Where the scenario goes (default: standard output)");
        recording_.declare(flags);
    }

    Exit run(const Output& output) override {
        if (from_ ? target_.is_command() : !target_.is_command() && target_.ids().empty()) {
            throw InputError{
                "say what to record; give one of: a command after --, --pid ID, or --from TRACE"};
        }
        const RecordRequest request = recording_.request();
        real::RunningProgram* const program = from_ ? nullptr : &target_.attach();
        OutputSet files;
        ScenarioOutput file{files, out_.value_or("-")};
        const RecordedProgram recorded =
            program != nullptr ? recording_.record(target_, *program) : read_trace(request);
        target_.detach();
        print_warnings(recorded.scenario.warnings);
        file.write(recorded.scenario);
        files.commit();

        const Output report = output.beside_standard_output(files.takes_standard_output());
        Document document = record_document(recorded);
        if (!files.takes_standard_output()) {
            document.next = Invocation{*out_}
                                .with("--config", "this-machine")
                                .with("--out", unused_file_name("sized", ".json"))
                                .next("size");
        }
        report.document(document);
        report.json(record_json(recorded));
        return Exit::Done;
    }

private:
    [[nodiscard]] RecordedProgram read_trace(const RecordRequest& request) const {
        const Duration skip = recording_.skip();
        const Duration length = target_.duration().value_or(kLongestDuration);
        BurstFinder finder;
        std::optional<Duration> first;
        bool is_in_window = skip == 0_ns;
        read_kernel_trace(*from_, [&](const SchedulerEvent& event) {
            // A mark of lost events has no time of its own.
            if (event.kind == SchedulerEvent::Kind::Switch ||
                event.kind == SchedulerEvent::Kind::WakeUp) {
                first = first.value_or(event.time);
                const Duration since = std::max(event.time - *first, 0_ns);
                is_in_window = since >= skip && since - skip <= length;
            }
            if (is_in_window) {
                finder.add(event);
            }
        });
        return located(*from_ == "-" ? "standard input" : printable(*from_), [&] {
            Recording recording = std::move(finder).recording();
            if (!target_.ids().empty()) {
                keep_process_trees(recording, target_.ids());
            }
            RecordedProgram recorded = recorded_program(std::move(recording), request);
            if (recorded.scenario.tasks.empty()) {
                throw InputError{describe_no_task(recorded)};
            }
            return recorded;
        });
    }

    LiveTarget target_;
    RecordFlags recording_;
    std::optional<std::string> from_;
    std::optional<std::string> out_;
};

}  // namespace

std::unique_ptr<Command> make_record() { return std::make_unique<Record>(); }

}  // namespace cbsim::cli
