#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/margin_flags.hpp"
#include "cbsim/sim/cli/shared/record_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_output.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/calibrate/calibrate.hpp"
#include "cbsim/sim/linux/host/trace_instance.hpp"
#include "cbsim/sim/linux/live/trial.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/tune_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

class Tune final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Find reservations for a program: calibrate, record, size and test, in one step",
            "  sudo cbsim tune --out sized.json -- ./player song.ogg\n"
            "  sudo cbsim tune --pid 4242 --config board.ini --no-load --out sized.json");
        target_.declare(flags, "How long to record, and how long each trial is (default: 10s)");
        flags.option("--out", "F.json", out_,
                     "Write the sized scenario, if its trial has no late job");
        flags.in(Section::Tuning)
            .option("--rounds", "N", rounds_, "Give up after this many trials (default: 4)");
        flags.toggle("--no-load", no_load_,
                     "Start no busy loops and no fork loop during the trials");
        recording_.declare(flags);
        margins_.declare(flags);
        scenario_.declare(flags, {.has_duration = false});
    }

    Exit run(const Output& output) override {
        const auto most_rounds = static_cast<unsigned>(
            located("--rounds", [&] { return parse_count(rounds_.value_or("4"), 1, 20); }));
        const Duration length = target_.duration().value_or(10_s);
        const SizeRequest request = read_request();
        const std::vector<Setting> given = scenario_.settings();
        static_cast<void>(recording_.request());
        real::RunningProgram& program = target_.attach();
        if (const auto obstacle = real::TraceInstance::obstacle()) {
            throw Refusal{"tune traces the program to judge its trials, and " + *obstacle};
        }
        OutputSet files;
        auto file =
            out_ ? std::optional<ScenarioOutput>{std::in_place, files, *out_} : std::nullopt;
        const Output progress = output.beside_standard_output(true);

        const auto [settings, machine] = machine_settings(given, progress);
        progress.text(fmt::format("Recording the program for up to {}.\n", to_string(length)));
        const RecordedProgram recorded = recording_.record(target_, program, length);
        stop_if_interrupted();
        print_warnings(recorded.scenario.warnings);
        target_.detach();
        Scenario scenario =
            ScenarioFile::parse(scenario_json(recorded.scenario).compact(), "recorded.json", {})
                .resolve(settings);

        std::vector<TuneRound> rounds;
        unsigned increases = 0;
        for (unsigned round = 0; round < most_rounds; ++round) {
            progress.text(fmt::format("Round {} of at most {}: sizing {}.\n", round + 1,
                                      most_rounds, counted(scenario.tasks.size(), "task")));
            TuneRound& latest = rounds.emplace_back(TuneRound{
                size_tasks(scenario, with_more_headroom(request, scenario.platform, increases))});
            if (!latest.study.is_whole()) {
                break;
            }
            progress.text("  " + size_verdict(latest.study) + " Trying them.\n");
            latest.trial = try_out(latest.study.updated, length);
            latest.verdicts = judge_trial(*latest.trial, scenario, recorded.origins);
            progress.text("  " + describe_trial(latest) + '\n');
            if (latest.holds() ||
                std::ranges::count(latest.verdicts, TrialVerdict::TooFewJobs) > 0) {
                break;
            }
            // One stall of the machine is no reason to reserve more.
            const bool is_first_stall = latest.is_held_up_by_machine() &&
                                        (round == 0 || !rounds[round - 1].is_held_up_by_machine());
            if (!is_first_stall) {
                learn_from(*latest.trial, scenario);
                ++increases;
            }
        }

        const bool holds = rounds.back().holds();
        if (holds && file) {
            Scenario tuned = rounds.back().study.updated;
            tuned.description = tune_evidence(rounds.back(), machine);
            file->write(tuned);
            files.commit();
        }
        progress.text("\n");
        const Output report = output.beside_standard_output(files.takes_standard_output());
        Document document = tune_document(recorded, rounds);
        document.next = holds ? next_step() : "";
        report.wants_json() ? report.json(tune_json(recorded, rounds)) : report.document(document);
        return holds ? Exit::Done : Exit::CheckFailed;
    }

private:
    static void stop_if_interrupted() {
        if (is_interrupted()) {
            throw Error{"interrupted; nothing was written, and the program is as it was"};
        }
    }

    // A short confirmation will do, since a trial follows.
    [[nodiscard]] SizeRequest read_request() const {
        SizeRequest request = margins_.request();
        request.jobs = 1000;
        request.wants_curves = false;
        request.progress = [](std::string_view /*step*/, double /*done*/) {
            stop_if_interrupted();
        };
        return request;
    }

    /// The platform's settings, and a sentence on where they come from. An allowance among the
    /// user's settings says that the machine has been measured.
    static std::pair<std::vector<Setting>, std::string> machine_settings(
        const std::vector<Setting>& given, const Output& progress) {
        constexpr Duration kCalibration = 4_s;
        if (std::ranges::count(given, "allowance", &Setting::key) > 0) {
            return {given, "The machine's settings were given."};
        }
        progress.text(fmt::format("Calibrating this machine for {}.\n", to_string(kCalibration)));
        Progress bar{"calibrating"};
        real::MachineProfile profile =
            real::calibrate(kCalibration, false, [&](double done) { return bar.update(done); });
        std::ranges::for_each(profile.calibration.warnings, warn);
        std::ranges::copy(given, std::back_inserter(profile.settings));
        return {profile.settings, profile.calibration.method};
    }

    // A command is started anew for each trial.
    Trial try_out(const Scenario& sized, Duration length) {
        // The bar starts once the program's threads are there.
        std::optional<Progress> bar;
        const auto keep_going = [&](double done) {
            return done > 0 ? (bar ? *bar : bar.emplace("trying")).update(done) : !is_interrupted();
        };
        Trial trial =
            real::run_trial(make_plan(sized), target_.attach(), {length, !no_load_, keep_going});
        target_.detach();
        stop_if_interrupted();
        return trial;
    }

    [[nodiscard]] std::string next_step() const {
        return out_ && !is_standard_output(*out_)
                   ? "sudo cbsim apply " + shell_word(*out_) + ' ' + target_.arguments()
                   : "run this again with --out sized.json, to keep the result for `cbsim apply`";
    }

    LiveTarget target_;
    RecordFlags recording_;
    MarginFlags margins_;
    ScenarioFlags scenario_;
    std::optional<std::string> out_;
    std::optional<std::string> rounds_;
    bool no_load_ = false;
};

}  // namespace

std::unique_ptr<Command> make_tune() { return std::make_unique<Tune>(); }

}  // namespace cbsim::cli
