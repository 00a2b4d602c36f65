#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/explain_report.hpp"

namespace cbsim::cli {
namespace {

class Explain final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Say why a job was late, and what would help",
                       "  cbsim explain workloads/dhall.json\n"
                       "  cbsim explain workloads/self-suspension.json --task reader --job 0");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.option("--task", "NAME", request_.task,
                     "Explain this task's worst job (default: the worst job of all)");
        flags.option("--job", "N", job_, "With --task: explain this job, counted from 0");
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        if (job_ && !request_.task) {
            throw InputError{"--job: jobs are numbered within each task; add --task NAME"};
        }
        if (job_) {
            request_.job = located("--job", [&] { return parse_count(*job_, 0, INT64_MAX); });
        }
        request_.settings = scenario_.settings();
        std::optional<Progress> progress{"explaining"};
        request_.progress = progress->of_steps();
        const Explanation explanation = explain(scenario_.open(path_), request_);
        progress.reset();
        print_warnings(explanation.plan.warnings);
        output.document(explain_document(explanation, scenario_.invocation(path_)));
        output.json(explanation_json(explanation));
        return Exit::Done;
    }

private:
    std::string path_;
    ExplainRequest request_;
    std::optional<std::string> job_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_explain() { return std::make_unique<Explain>(); }

}  // namespace cbsim::cli
