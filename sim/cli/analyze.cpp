#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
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
        flags.toggle("--all", all_, "Show every task, however many there are");
        report_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        analysis::Options options;
        if (resolution_) {
            options.resolution =
                located("--resolution", [&] { return parse_positive_duration(*resolution_); });
        }
        // No duration matters here, and failed admission is part of the answer.
        Scenario scenario =
            scenario_.open(path_).resolve(scenario_.settings({{"duration", "1s", {}}}));
        if (scenario.platform.admission == AdmissionAction::Reject) {
            scenario.platform.admission = AdmissionAction::Warn;
        }
        print_warnings(scenario.warnings);
        std::optional<Plan> plan;
        try {
            plan = make_plan(scenario);
        } catch (const Refusal& refusal) {
            report_.publish(output, OutputSet{{path_}}, refusal_document(scenario, refusal.what()),
                            [&] { return refusal_json(scenario, refusal.what()); });
            return Exit::Done;
        }
        const analysis::Analysis result = analysis::analyze(*plan, options);
        report_.publish(output, OutputSet{{path_}},
                        analysis_document(*plan, result, all_ ? SIZE_MAX : kTasksShown),
                        [&] { return analysis_json(*plan, result); });
        return Exit::Done;
    }

private:
    std::string path_;
    std::optional<std::string> resolution_;
    bool all_ = false;
    ReportFlag report_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_analyze() { return std::make_unique<Analyze>(); }

}  // namespace cbsim::cli
