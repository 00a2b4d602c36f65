#include "cbsim/core/rules/admission.hpp"
#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/analysis_report.hpp"
#include "cbsim/sim/report/run_report.hpp"

namespace cbsim::cli {
namespace {

class Analyze final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Say what holds for every run: guarantees, bounds and miss probabilities",
                       "  cbsim analyze workloads/dhall.json\n"
                       "  cbsim analyze workloads/media-player.json --resolution 50us");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.option("--resolution", "TIME", resolution_,
                     "Round execution times up to this for probabilities");
        flags.toggle("--steps", steps_,
                     "Show the working: bounds, iterations, and the demand where it fails");
        flags.toggle("--all", all_, "Show every task, however many there are");
        report_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        analysis::Options options{.steps = steps_};
        if (resolution_) {
            options.resolution =
                located("--resolution", [&] { return parse_positive_duration(*resolution_); });
        }
        // No duration is needed here, and failed admission is part of the answer.
        const ScenarioFile file = scenario_.open(path_);
        std::vector<Setting> settings = scenario_.settings();
        const bool lacks_duration =
            !file.source().imported && file.source().document.root.find("duration") == nullptr;
        if (lacks_duration) {
            settings.insert(settings.begin(), {"duration", "1s", {}});
        }
        Scenario scenario = file.resolve(settings);
        std::erase_if(scenario.warnings, [](const std::string& warning) {
            return warning.ends_with("--duration changes that");
        });
        check_outputs({report_.path()});
        const bool rejects = scenario.platform.admission == AdmissionAction::Reject;
        if (rejects) {
            scenario.platform.admission = AdmissionAction::Warn;
        }
        std::optional<Plan> plan;
        try {
            plan = make_plan(scenario);
        } catch (const Refusal& refusal) {
            print_warnings(scenario.warnings);
            report_.publish(output, OutputSet{}, refusal_document(scenario, refusal.what()),
                            [&] { return refusal_json(scenario, refusal.what()); });
            return Exit::Done;
        }
        bool is_refused = false;
        for (const Admission& admission : plan->admission) {
            is_refused |= admission.refused &&
                          std::erase(plan->warnings, describe_refusal(admission, plan->setup)) > 0;
        }
        print_warnings(plan->warnings);
        Findings findings{analysis::analyze(*plan, options)};
        findings.refutation = findings.analysis.schedulable == true ? std::nullopt : refute(*plan);
        if (findings.refutation && findings.refutation->witness) {
            const Duration due = findings.refutation->witness->job->deadline.since_start();
            findings.command =
                "cbsim run " + shell_word(path_) + scenario_.as_typed() +
                (rejects && is_refused ? " --set admission=warn" : "") +
                (lacks_duration || due > scenario.duration ? " --duration " + to_string(due) : "");
        }
        report_.publish(output, OutputSet{},
                        analysis_document(*plan, findings, all_ ? SIZE_MAX : kTasksShown),
                        [&] { return analysis_json(*plan, findings); });
        return Exit::Done;
    }

private:
    std::string path_;
    std::optional<std::string> resolution_;
    bool steps_ = false;
    bool all_ = false;
    ReportFlag report_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_analyze() { return std::make_unique<Analyze>(); }

}  // namespace cbsim::cli
