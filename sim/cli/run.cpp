#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/backend_flags.hpp"
#include "cbsim/sim/cli/shared/event_files.hpp"
#include "cbsim/sim/cli/shared/pictures.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/observe/expectations.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/terminal/gantt.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"

#include <fmt/format.h>

namespace cbsim::cli {
namespace {

class Run final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Simulate a scenario, or run it on a real kernel, and report on each task",
                       "  cbsim run workloads/media-player.json\n"
                       "  cbsim run workloads/dhall.json --mode partitioned --gantt\n"
                       "  cbsim run workloads/media-player.json --backend vm");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.toggle("--gantt", gantt_,
                     "Draw the schedule in the terminal; --window chooses the stretch");
        backend_.declare(flags);
        flags.toggle("--dry-run", dry_run_, "Print what the backend would do, and do nothing");
        scenario_.declare(flags);
        event_files_.declare(flags.in(Section::Output));
        pictures_.declare(flags);

        flags.appendix("Settings, for --set and profiles:\n" + describe_settings());
    }

    Exit run(const Output& output) override {
        const bool has_gantt = gantt_ || pictures_.has_lone_window();
        const ScenarioFile file = scenario_.open(path_);
        const BackendOptions options =
            backend_.options(event_files_.want_switches() || pictures_.are_wanted() || has_gantt, 1)
                .front();
        const auto backend = make_backend(
            make_plan(file.resolve(backend_.around(file, scenario_.settings(), options))), options);
        const Plan& plan = backend->plan();
        print_warnings(plan.warnings);
        if (dry_run_) {
            output.text(fmt::format("{}\n", fmt::join(backend->steps(), "\n")));
            output.json(Json::object({{"steps", backend->steps()}}));
            return Exit::Done;
        }
        const Setup& setup = plan.setup;

        OutputSet files;
        if (const Invocation input = scenario_.invocation(path_); !setup.kernel) {
            pictures_.name_commands(input.command("run"), input.command("explain"));
        }
        pictures_.open(files, setup, 1);
        std::vector<EventSink*> sinks = event_files_.open(files, setup);
        std::ranges::copy(pictures_.add_run(setup.name, setup), std::back_inserter(sinks));
        std::optional<Gantt> gantt;
        if (has_gantt) {
            sinks.push_back(&gantt.emplace(
                setup, pictures_.window().value_or(default_window(setup)),
                std::max(terminal_width(), kBlockIndent) - kBlockIndent, pictures_.tasks()));
        }
        const Summary summary = run_with_progress(*backend, sinks);
        pictures_.end_run(summary, &plan);
        pictures_.write([&] { return run_document(plan, summary); });
        files.commit();

        const Output report = output.beside_standard_output(files.takes_standard_output());
        const std::vector<std::string> failures = summary.interrupted
                                                      ? std::vector<std::string>{}
                                                      : failed_expectations(plan.scenario, summary);
        if (report.wants_json()) {
            report.json(summary_json(plan, summary));
        } else {
            Document document = run_report(plan, summary, pictures_.tasks());
            if (!summary.interrupted && !plan.scenario.expectations.empty()) {
                document.blocks.emplace_back(failures.empty()
                                                 ? "Every expectation holds."
                                                 : counted(failures.size(), "expectation") +
                                                       " of the scenario failed.");
            }
            if (gantt) {
                document.blocks.insert(document.blocks.end(),
                                       {"", Document::Verbatim{gantt->render(summary)}});
            }
            document.next = next_command(plan, summary);
            report.document(document);
        }
        for (const std::string& failure : failures) {
            print_error("expectation failed: " + failure);
        }
        if (summary.interrupted) {
            return Exit::Interrupted;
        }
        return failures.empty() ? Exit::Done : Exit::CheckFailed;
    }

private:
    [[nodiscard]] std::string next_command(const Plan& plan, const Summary& summary) const {
        const Invocation scenario = scenario_.invocation(path_);
        if (summary.interrupted) {
            return "";
        }
        if (plan.setup.kernel) {
            return Invocation{scenario}.add(backend_.typed_flags()).next("validate");
        }
        if (total_of(summary).misses > 0) {
            return scenario.next("explain");
        }
        return analysis::first_unanalysed(plan.scenario) == nullptr ? scenario.next("analyze") : "";
    }

    std::string path_;
    BackendFlags backend_{BackendKind::Simulator};
    bool dry_run_ = false;
    ScenarioFlags scenario_;
    EventFiles event_files_;
    Pictures pictures_;
    bool gantt_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run() { return std::make_unique<Run>(); }

}  // namespace cbsim::cli
