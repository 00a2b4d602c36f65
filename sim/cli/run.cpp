#include "cbsim/sim/cli/backend_flags.hpp"
#include "cbsim/sim/cli/output_set.hpp"
#include "cbsim/sim/cli/scenario_flags.hpp"
#include "cbsim/sim/cli/terminal.hpp"
#include "cbsim/sim/formats/jobs_csv.hpp"
#include "cbsim/sim/formats/quantity.hpp"
#include "cbsim/sim/formats/setting_table.hpp"
#include "cbsim/sim/formats/summary_json.hpp"
#include "cbsim/sim/formats/trace_file.hpp"
#include "cbsim/sim/observe/expectations.hpp"
#include "cbsim/sim/report/gantt.hpp"
#include "cbsim/sim/report/run_report.hpp"

#include <fmt/format.h>

namespace cbsim::cli {
namespace {

class Run final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Run a scenario and report on each task",
                       "  cbsim run workloads/media-player.json\n"
                       "  cbsim run workloads/dhall.json --mode partitioned --gantt\n"
                       "  cbsim run workloads/media-player.json --backend vm");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        backend_.declare(flags);
        flags.toggle("--dry-run", dry_run_, "Print what the backend would do, and do nothing");
        scenario_.declare(flags);
        flags.option("--jobs", "F.csv", jobs_, "Write a row for each job");
        flags.option("--trace", "F.jsonl", trace_, "Write every event");
        flags.toggle("--gantt", gantt_, "Draw the schedule");
        flags.option("--window", "FROM..TO", window_, "The time to draw, as in 10ms..50ms");
        flags.toggle("--all", all_, "Show every task, however many there are");
        flags.appendix("Settings, for --set and profiles:\n" + describe_settings());
    }

    Exit run(const Output& output) override {
        const auto backend = make_backend(
            make_plan(scenario_.open(path_).resolve(scenario_.settings(backend_.settings()))),
            backend_.options(trace_ || gantt_ || window_, 1).front());
        const Plan& plan = backend->plan();
        print_warnings(plan.warnings);
        if (dry_run_) {
            output.text(fmt::format("{}\n", fmt::join(backend->steps(), "\n")));
            output.json(Json::object({{"steps", backend->steps()}}));
            return Exit::Done;
        }
        const Setup& setup = plan.setup;
        const std::size_t most_tasks = all_ ? setup.tasks.size() : kTasksShown;
        const Window window =
            window_ ? located("--window", [&] { return parse_window(*window_, setup); })
                    : default_window(setup);

        OutputSet files{{path_}};
        std::vector<EventSink*> sinks;
        std::optional<JobsCsvWriter> jobs;
        std::optional<TraceWriter> trace;
        std::optional<Gantt> gantt;
        if (OutputFile* file = files.open(jobs_)) {
            sinks.push_back(&jobs.emplace(setup, *file));
        }
        if (OutputFile* file = files.open(trace_)) {
            sinks.push_back(&trace.emplace(setup, *file));
        }
        if (gantt_ || window_) {
            sinks.push_back(&gantt.emplace(setup, window, terminal_width(), most_tasks));
        }
        const Summary summary = run_with_progress(*backend, sinks);
        files.commit();

        const Output report = output.beside_standard_output(files.takes_standard_output());
        if (report.wants_json()) {
            report.json(summary_json(plan, summary));
        } else {
            report.text(run_report(plan, summary, most_tasks) +
                        (gantt ? '\n' + gantt->render() : "") + '\n' + run_verdict(setup, summary) +
                        '\n');
        }
        return summary.interrupted ? Exit::Interrupted : check_expectations(plan, summary, report);
    }

private:
    static Exit check_expectations(const Plan& plan, const Summary& summary, const Output& report) {
        const std::vector<std::string> failures = failed_expectations(plan.scenario, summary);
        for (const std::string& failure : failures) {
            print_error("expectation failed: " + failure);
        }
        if (failures.empty() && !plan.scenario.expectations.empty()) {
            report.text("Every expectation holds.\n");
        }
        return failures.empty() ? Exit::Done : Exit::CheckFailed;
    }

    std::string path_;
    BackendFlags backend_{BackendKind::Simulator};
    bool dry_run_ = false;
    ScenarioFlags scenario_;
    std::optional<std::string> jobs_;
    std::optional<std::string> trace_;
    std::optional<std::string> window_;
    bool gantt_ = false;
    bool all_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run() { return std::make_unique<Run>(); }

}  // namespace cbsim::cli
