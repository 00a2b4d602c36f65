#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/backend_flags.hpp"
#include "cbsim/sim/cli/shared/margin_flags.hpp"
#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/scenario_output.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/size_report.hpp"
#include "cbsim/sim/report/size_verdict.hpp"

namespace cbsim::cli {
namespace {

class Size final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Find the runtime, deadline and period to reserve for each task",
                       "  cbsim size workloads/runaway-deadline.json\n"
                       "  cbsim size workloads/media-player.json --task video --miss 1% --period "
                       "10ms,20ms,40ms");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.option("--out", "F.json", out_,
                     "Write the scenario with the new reservations, for `cbsim apply`");
        flags.repeated("--miss", "[TASK=]SHARE", misses_,
                       "The share of jobs that may miss, as in 0.1% or video=1e-6 (default: none)");
        flags.repeated("--task", "NAME", tasks_,
                       "Size only this task (default: every deadline task)");
        flags.toggle("--steps", steps_,
                     "Show the working: the periods tried, the curves, and the runs that confirm "
                     "the result");
        margins_.declare(flags);
        flags.in(Section::Tuning);
        flags.repeated("--latency", "TASK=TIME", latencies_,
                       "The longest time from the start of a chain until this task is done");
        flags.option(
            "--period", "TIME,...", periods_,
            "The reservation periods to try (default: whole fractions of the task's period)");
        flags.option(
            "--resolution", "TIME", resolution_,
            "Round execution times up to a multiple of this when calculating probabilities");
        backend_.declare(flags);
        report_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        const ScenarioFile file = scenario_.open(path_);
        const BackendOptions options = backend_.options(false, 1).front();
        const Scenario scenario =
            file.resolve(backend_.around(file, scenario_.settings(), options));
        print_warnings(scenario.warnings);
        check_outputs({out_, report_.path()});
        shows_curves_ = steps_ || report_.path() || output.wants_json();
        const SizeStudy study = options.kind == BackendKind::Simulator
                                    ? size(scenario, 0_ns)
                                    : size_on_kernel(scenario, options);
        OutputSet files;
        if (has_advice(study) && out_) {
            ScenarioOutput{files, *out_}.write(study.updated);
        }
        report_.publish(
            output, std::move(files),
            [&](bool for_page) { return size_document(study, call(), steps_ || for_page); },
            [&] { return size_json(study); });
        return study.is_whole() ? Exit::Done : Exit::CheckFailed;
    }

private:
    [[nodiscard]] SizeCall call() const {
        const bool has_file = out_ && !is_stream(*out_);
        Invocation sizing = scenario_.invocation(path_);
        sizing.add_each("--task", tasks_)
            .add_each("--miss", misses_)
            .add_each("--latency", latencies_)
            .add("--period", periods_)
            .add("--resolution", resolution_)
            .add(margins_.typed_flags())
            .add(backend_.typed_flags())
            .add("--out", has_file ? out_ : std::nullopt);
        return {scenario_.invocation(path_), sizing,
                has_file ? *out_ : unused_file_name("sized", ".json"), has_file};
    }

    [[nodiscard]] SizeStudy size(const Scenario& scenario, Duration margin) const {
        Progress progress{"sizing"};
        SizeRequest request = read_request();
        request.margin += margin;
        request.wants_curves = shows_curves_;
        request.progress = progress.of_steps();
        try {
            return size_tasks(scenario, request);
        } catch (const NothingToSize& error) {
            throw InputError{std::string{error.what()} + ": " + describe(error.obstacle)};
        }
    }

    // A kernel charges its overheads to each budget, so each failed try adds more headroom.
    [[nodiscard]] SizeStudy size_on_kernel(const Scenario& scenario,
                                           const BackendOptions& options) const {
        constexpr Duration kLongestCheck = 10_s;
        constexpr Duration kMostMargin = 800_us;
        for (Duration margin = 50_us;; margin = margin * 4) {
            SizeStudy study = size(scenario, margin);
            if (!study.is_confirmed) {
                return study;
            }
            Scenario checked = study.updated;
            if (std::ranges::count(scenario_.settings(), "duration", &Setting::key) == 0) {
                checked.duration =
                    std::min(std::max(checked.duration, time_to_confirm(study)), kLongestCheck);
            }
            KernelCheck& check = study.kernel_check.emplace(KernelCheck{
                {options.kind == BackendKind::Vm ? "vm" : "linux", real::release_of(options)}});
            try {
                const Summary summary =
                    run_with_progress(*make_backend(make_plan(checked), options), {});
                if (summary.interrupted) {
                    throw Error{"interrupted"};
                }
                check = judge_kernel(study, check.kernel, summary);
            } catch (const TasksRefused& refusal) {
                check.refusal = refusal.what();
            }
            if (check.agrees || check.refusal || margin >= kMostMargin) {
                return study;
            }
        }
    }

    [[nodiscard]] SizeRequest read_request() const {
        SizeRequest request = margins_.request();
        request.names = tasks_;
        for (const std::string& text : misses_) {
            const std::size_t equals = text.rfind('=');
            const double share =
                located("--miss", [&] { return parse_real(text.substr(equals + 1)); });
            if (share != 0 && (share < 1e-10 || share >= 1)) {
                throw InputError{
                    "--miss: " + in_quotes(text) +
                    " is out of range; give 0, or a share from 1e-10 to below 1, as in 0.1%"};
            }
            (equals == std::string::npos ? request.misses.emplace()
                                         : request.misses_of[text.substr(0, equals)]) = share;
        }
        for (const std::string& text : latencies_) {
            const std::size_t equals = text.rfind('=');
            if (equals == std::string::npos) {
                throw InputError{"--latency: " + in_quotes(text) +
                                 " names no task; write TASK=TIME"};
            }
            request.latency_of[text.substr(0, equals)] = located(
                "--latency", [&] { return parse_positive_duration(text.substr(equals + 1)); });
        }
        const std::string periods = periods_.value_or("");
        for (const std::string_view period : split(periods, ",")) {
            request.periods.push_back(
                located("--period", [&] { return parse_positive_duration(period); }));
        }
        if (resolution_) {
            request.resolution =
                located("--resolution", [&] { return parse_positive_duration(*resolution_); });
        }
        return request;
    }

    std::string path_;
    std::vector<std::string> tasks_;
    std::vector<std::string> misses_;
    std::vector<std::string> latencies_;
    BackendFlags backend_{BackendKind::Simulator};
    std::optional<std::string> periods_;
    MarginFlags margins_;
    bool steps_ = false;
    bool shows_curves_ = false;
    std::optional<std::string> resolution_;
    std::optional<std::string> out_;
    ReportFlag report_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_size() { return std::make_unique<Size>(); }

}  // namespace cbsim::cli
