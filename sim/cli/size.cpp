#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/size_report.hpp"

namespace cbsim::cli {
namespace {

class Size final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Find the smallest reservation that meets a target, and its chrt line",
                       "  cbsim size workloads/runaway-deadline.json\n"
                       "  cbsim size workloads/media-player.json --task video --miss 1% --period "
                       "10ms,20ms,40ms");
        flags.argument("FILE", path_, "The scenario, or - for standard input");
        flags.repeated("--task", "NAME", tasks_, "A task to size (default: every deadline task)");
        flags.option("--miss", "SHARE", miss_,
                     "The miss probability to allow, as in 0.1% or 1e-6 (default: none)");
        flags.option("--period", "TIME,...", periods_,
                     "The periods to try (default: whole fractions of the task's)");
        flags.option("--headroom", "SHARE", headroom_,
                     "Add this share to each runtime, for a real machine's overhead");
        flags.option("--resolution", "TIME", resolution_,
                     "Round execution times up to this for probabilities");
        flags.option("--out", "F.json", out_, "Write the updated scenario");
        report_.declare(flags);
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        const Bandwidth headroom =
            located("--headroom", [&] { return parse_share(headroom_.value_or("0")); });
        const SizeStudy study = size_tasks(scenario_.open(path_).resolve(scenario_.settings()),
                                           tasks_, goal(), headroom);
        OutputSet files{{path_}};
        if (OutputFile* file = files.open(out_)) {
            file->write(scenario_json(study.updated).pretty());
        }
        report_.publish(output, std::move(files), size_document(study, out_),
                        [&] { return size_json(study); });
        return Exit::Done;
    }

private:
    [[nodiscard]] analysis::SizingGoal goal() const {
        analysis::SizingGoal goal{
            .miss_probability = located("--miss", [&] { return parse_real(miss_.value_or("0")); })};
        if (goal.miss_probability != 0 &&
            (goal.miss_probability < 1e-10 || goal.miss_probability >= 1)) {
            throw InputError{"--miss: " + in_quotes(*miss_) +
                             " is not 0, or a probability from 1e-10 to below 1"};
        }
        const std::string periods = periods_.value_or("");
        for (const std::string_view period : split(periods, ",")) {
            goal.periods.push_back(
                located("--period", [&] { return parse_positive_duration(period); }));
        }
        if (resolution_) {
            goal.resolution =
                located("--resolution", [&] { return parse_positive_duration(*resolution_); });
        }
        return goal;
    }

    std::string path_;
    std::vector<std::string> tasks_;
    std::optional<std::string> miss_;
    std::optional<std::string> periods_;
    std::optional<std::string> headroom_;
    std::optional<std::string> resolution_;
    std::optional<std::string> out_;
    ReportFlag report_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_size() { return std::make_unique<Size>(); }

}  // namespace cbsim::cli
