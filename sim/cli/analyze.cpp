#include "cbsim/core/rules/plan_warnings.hpp"
#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/analysis/analysis_json.hpp"
#include "cbsim/sim/report/analysis/analysis_report.hpp"
#include "cbsim/sim/report/run_report.hpp"

#include <utility>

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
        analysis::require_analysed_policies(scenario);
        if (const auto unneeded = std::exchange(scenario.duration_warning, std::nullopt)) {
            scenario.warnings.erase(scenario.warnings.begin() +
                                    static_cast<std::ptrdiff_t>(*unneeded));
        }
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
        const bool is_refused = std::ranges::any_of(
            plan->admission, [](const Admission& one) { return one.refused.has_value(); });
        plan->warnings = warnings_before_admission(*plan);
        print_warnings(plan->warnings);
        Findings findings{analysis::analyze(*plan, options)};
        findings.refutation =
            findings.analysis.schedulable == analysis::Answer::Yes ? std::nullopt : refute(*plan);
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
