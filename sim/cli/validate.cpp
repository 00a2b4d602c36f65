#include "cbsim/sim/cli/shared/backend_flags.hpp"
#include "cbsim/sim/cli/shared/pictures.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/response_chart.hpp"
#include "cbsim/sim/report/validate_report.hpp"

#include <algorithm>
#include <deque>

namespace cbsim::cli {
namespace {

class Validate final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Compare the simulation with a real kernel, job by job",
                       "  cbsim validate workloads/runaway-deadline.json\n"
                       "  sudo cbsim validate workloads/media-player.json --backend linux\n"
                       "  cbsim validate my-scenario.json --kernel 6.18 --kernel new/bzImage");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        backend_.declare(flags);
        flags.in(Section::Common)
            .option("--tolerance", "TIME", tolerance_,
                    "How far finish times may differ (default: 100us in one-CPU guests, 250us in "
                    "larger ones, 1ms in real time)");
        flags.option("--min-share", "SHARE", min_share_,
                     "Exit 1 if fewer jobs than this agree (default: 95%)");
        pictures_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        if (backend_.kind() == BackendKind::Simulator) {
            throw InputError{
                "--backend: validate compares the simulation with a real kernel; give linux or vm"};
        }
        const ScenarioFile file = scenario_.open(path_);
        std::vector<std::unique_ptr<Backend>> backends;
        for (const BackendOptions& options : backend_.options(pictures_.are_wanted(), 2)) {
            backends.push_back(make_backend(
                make_plan(file.resolve(backend_.around(file, scenario_.settings(), options))),
                options));
        }
        const Plan& plan = backends.front()->plan();
        print_warnings(backends.front()->plan().warnings);
        // The machine may have widened the platform.
        Scenario as_run = plan.scenario;
        as_run.platform = backends.front()->plan().setup.platform;
        backends.insert(backends.begin(), make_backend(make_plan(as_run), {}));
        Validation validation = criteria(*backends.back());

        OutputSet files;
        pictures_.open(files, plan.setup, backends.size());
        std::deque<FinishTimes> runs;
        std::vector<ResponseCurve> curves;
        for (const auto& backend : backends) {
            const std::string name = label(backends, runs.size());
            std::vector<EventSink*> sinks = pictures_.add_run(name, backend->plan().setup);
            sinks.push_back(&runs.emplace_back(plan.setup.tasks.size()));
            const Summary summary = run_with_progress(*backend, sinks);
            pictures_.end_run(summary, &backend->plan());
            curves.push_back({name, total_of(summary)});
            if (summary.interrupted) {
                return Exit::Interrupted;
            }
            if (!tolerance_) {
                validation.tolerance = std::max(validation.tolerance, backend->noise());
            }
        }
        for (std::size_t actual = 1; actual < runs.size(); ++actual) {
            for (std::size_t expected = 0; expected < actual; ++expected) {
                validation.pairings.push_back(
                    {label(backends, expected), label(backends, actual),
                     compare_jobs(runs[expected], runs[actual], Instant{plan.setup.duration},
                                  validation.tolerance)});
            }
        }
        if (backends.size() == 2) {
            validation.departures = backends.back()->departures();
            look_for_fragility(validation, backends.front()->plan(), runs.back());
        }
        Document document = validation_document(validation);
        document.blocks.emplace_back(response_chart("Response times of all jobs", curves));
        pictures_.write([&] { return document; });
        files.commit();
        const Output report = output.beside_standard_output(files.takes_standard_output());
        if (!validation.passed() && !pictures_.are_wanted()) {
            document.next = scenario_.invocation(path_)
                                .add(backend_.typed_flags())
                                .add("--tolerance", tolerance_)
                                .add("--min-share", min_share_)
                                .add("--report", unused_file_name("validation", ".html"))
                                .next("validate");
        }
        report.document(document);
        report.json(validation_json(validation));
        return validation.passed() ? Exit::Done : Exit::CheckFailed;
    }

private:
    static void look_for_fragility(Validation& validation, const Plan& simulated,
                                   const FinishTimes& actual) {
        if (const auto& difference = validation.pairings.back().agreement.first_difference) {
            validation.fragility =
                find_fragility(simulated, actual, *difference, validation.tolerance,
                               [] { return !is_interrupted(); });
        }
    }

    [[nodiscard]] Validation criteria(const Backend& backend) const {
        return {.scenario = backend.plan().scenario,
                .setup = backend.plan().setup,
                .tolerance = located("--tolerance",
                                     [&] { return parse_duration(tolerance_.value_or("0")); }),
                .min_share = located("--min-share", [&] {
                    return parse_share(min_share_.value_or("95%")).approximate();
                })};
    }

    static std::string label(const std::vector<std::unique_ptr<Backend>>& backends,
                             std::size_t index) {
        const auto& kernel = backends[index]->plan().setup.kernel;
        return kernel ? (backends.size() > 2 ? std::to_string(index) + ": " : "") + "Linux " +
                            kernel->release
                      : "the simulator";
    }

    std::string path_;
    BackendFlags backend_{BackendKind::Vm};
    std::optional<std::string> tolerance_;
    std::optional<std::string> min_share_;
    Pictures pictures_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_validate() { return std::make_unique<Validate>(); }

}  // namespace cbsim::cli
