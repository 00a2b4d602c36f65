#include "cbsim/core/rules/plan_warnings.hpp"
#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/analysis/analysis_json.hpp"
#include "cbsim/sim/report/analysis/analysis_report.hpp"
#include "cbsim/sim/report/run_report.hpp"

#include <utility>

namespace cbsim::cli {
namespace {

class Analyze final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Prove which deadlines are always met, and bound response times and misses",
                       "  cbsim analyze workloads/dhall.json\n"
                       "  cbsim analyze workloads/media-player.json --resolution 50us");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.toggle("--steps", steps_,
                     "Show the working: each schedulability test, admission, and the spread of "
                     "response times");
        flags.toggle("--all", all_, "Show every task, however many there are");
        flags.in(Section::Tuning)
            .option(
                "--resolution", "TIME", resolution_,
                "Round execution times up to a multiple of this when calculating probabilities");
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
        const bool lacks_duration = !file.source().imported &&
                                    file.source().document.root.find("duration") == nullptr &&
                                    std::ranges::count(settings, "duration", &Setting::key) == 0;
        // What a later command needs in order to simulate the scenario.
        std::vector<Setting> to_run;
        if (lacks_duration) {
            to_run.push_back({"duration", "1s", {}});
            settings.insert(settings.begin(), to_run.back());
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
            report_.publish(
                output, OutputSet{},
                [&](bool /*for_page*/) {
                    return refusal_document(scenario, refusal.what(),
                                            scenario_.invocation(path_).with(to_run));
                },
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
        const auto witness = findings.refutation ? findings.refutation->witness : std::nullopt;
        if (rejects && is_refused) {
            to_run.push_back({"admission", "warn", {}});
        }
        if (witness && witness->job->deadline > Instant{scenario.duration}) {
            to_run.push_back({"duration", to_string(witness->job->deadline), {}});
        }
        const Invocation runnable = scenario_.invocation(path_).with(to_run);
        findings.command = witness ? runnable.command("run") : "";
        const auto document = [&](bool for_page) {
            return analysis_document(*plan, findings,
                                     {all_ ? SIZE_MAX : kTasksShown, steps_ || for_page, runnable});
        };
        report_.publish(output, OutputSet{}, document,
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
