#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/foreign/rt_app_writer.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"

namespace cbsim::cli {
namespace {

class Convert final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Write an rt-app, SimSo or CSV file as a scenario, or a scenario for rt-app",
                       "  cbsim convert tasks.csv --time-unit ms --out tasks.json\n"
                       "  cbsim convert workloads/hog.json --to rt-app --out hog.rt-app.json");
        flags.argument("FILE", path_, "The file to read, or - for standard input");
        flags.option("--to", "native|rt-app", format_, "The format to write (default: native)");
        flags.option("--out", "F.json", out_, "Where to write it (default: standard output)");
        scenario_.declare(flags);
    }

    Exit run(const Output& output) override {
        const std::string format = lower_case(format_.value_or("native"));
        if (format != "native" && format != "rt-app") {
            throw InputError{"--to: " + in_quotes(*format_) + " is not known; " +
                             suggestion(format, words("native", "rt-app"))};
        }
        const Scenario scenario = scenario_.open(path_).resolve(scenario_.settings());
        std::vector<std::string> warnings = scenario.warnings;
        const Json converted = format == "native" ? scenario_json(scenario)
                                                  : rt_app_json(make_plan(scenario), warnings);
        print_warnings(warnings);
        OutputSet files;
        files.open(out_.value_or("-"))->write(converted.pretty());
        files.commit();
        if (!files.takes_standard_output()) {
            output.text("Wrote " + counted(scenario.tasks.size(), "task") + " to " +
                        printable(*out_) + ".\n");
            output.json(Json::object({{"out", out_}, {"format", format}, {"warnings", warnings}}));
        }
        return Exit::Done;
    }

private:
    std::string path_;
    std::optional<std::string> format_;
    std::optional<std::string> out_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_convert() { return std::make_unique<Convert>(); }

}  // namespace cbsim::cli
