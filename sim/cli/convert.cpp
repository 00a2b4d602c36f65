#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/formats/deploy/lasting_forms.hpp"
#include "cbsim/sim/formats/foreign/rt_app_writer.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/linux/apply/applier.hpp"

#include <unistd.h>

namespace cbsim::cli {
namespace {

class Convert final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Convert a task set to a scenario, or a scenario for rt-app, systemd, C or chrt",
            "  cbsim convert tasks.csv --time-unit ms --out tasks.json\n"
            "  cbsim convert workloads/hog.json --to rt-app --out hog.rt-app.json\n"
            "  cbsim convert sized.json --to systemd --out player.service -- ./player song.ogg");
        flags.argument("FILE", path_, "The file to read, or - for standard input");
        flags.arguments(
            "COMMAND", command_,
            "For --to systemd: the service's program, after --; without it, a drop-in is written",
            false);
        flags.option("--to", "native|rt-app|systemd|c-header|chrt", format_,
                     "The format to write (default: native)");
        flags.option("--out", "F", out_, "Where to write it (default: standard output)");
        scenario_.declare(flags, {.is_central = false});
    }

    Exit run(const Output& output) override {
        const std::string format = lower_case(format_.value_or("native"));
        if (std::ranges::count(kTargets, format) == 0) {
            throw InputError{"--to: " + in_quotes(*format_) + " is not known; " +
                             suggestion(format, kTargets)};
        }
        if (!command_.empty() && format != "systemd") {
            throw InputError{in_quotes(command_.front()) +
                             " is one argument too many; a command goes with --to systemd"};
        }
        const auto [converted, tasks, warnings] = format == "native" || format == "rt-app"
                                                      ? as_task_set(format)
                                                      : as_lasting_form(format);
        print_warnings(warnings);
        OutputSet files;
        files.open(out_.value_or("-"))->write(converted);
        files.commit();
        if (!files.takes_standard_output()) {
            output.text("Wrote " + counted(tasks, "task") + " to " + printable(*out_) + ".\n");
            output.json(Json::object({{"out", out_}, {"format", format}, {"warnings", warnings}}));
        }
        return Exit::Done;
    }

private:
    static constexpr auto kTargets = words("native", "rt-app", "systemd", "c-header", "chrt");

    struct Converted {
        std::string text;
        std::size_t tasks;
        std::vector<std::string> warnings;
    };

    [[nodiscard]] Converted as_task_set(const std::string& format) const {
        const Scenario scenario = scenario_.open(path_).resolve(scenario_.settings());
        std::vector<std::string> warnings = scenario.warnings;
        const Json json = format == "native" ? scenario_json(scenario)
                                             : rt_app_json(make_plan(scenario), warnings);
        return {json.pretty(), scenario.tasks.size(), warnings};
    }

    [[nodiscard]] Converted as_lasting_form(const std::string& format) const {
        const Plan plan = scenario_.plan_for_program(path_);
        const Setup& setup = plan.setup;
        real::require_fixed_linux_policies(setup);
        std::vector<std::string> warnings = plan.warnings;
        if (format == "systemd") {
            return {systemd_unit(setup, service_request()), setup.tasks.size(), warnings};
        }
        if (setup.platform.mode != Mode::Global) {
            warnings.emplace_back(
                "the output pins each thread to its CPUs, but makes no partitions. Linux refuses "
                "to pin a deadline thread unless those CPUs form a root domain (an exclusive "
                "cpuset); `cbsim apply --dry-run` prints the steps that make one");
        }
        return {format == "chrt" ? chrt_script(setup) : c_header(setup), setup.tasks.size(),
                warnings};
    }

    // A service starts in the root folder, with a PATH of its own.
    [[nodiscard]] ServiceRequest service_request() const {
        const auto absolute = [](const std::string& path) {
            return std::filesystem::absolute(path).lexically_normal().string();
        };
        if (path_ == "-" || is_stream(path_)) {
            throw InputError{
                "--to systemd: the service reads the scenario each time that it starts, so give a "
                "file"};
        }
        if (const std::string flags = scenario_.as_typed(); !flags.empty()) {
            throw InputError{
                "--to systemd: the service reads the scenario with no flags, so first write them "
                "into it: cbsim convert " +
                printable(shell_word(path_)) + flags + " --out service.json"};
        }
        std::vector<std::string> command = command_;
        if (!command.empty()) {
            command.front() =
                absolute(command.front().find('/') != std::string::npos
                             ? command.front()
                             : real::find_program(command.front()).value_or(command.front()));
            if (access(command.front().c_str(), X_OK) != 0) {
                warn("there is no program " + in_quotes(command.front()) + " on this machine");
            }
        }
        return {std::filesystem::read_symlink("/proc/self/exe").string(), absolute(path_), command,
                std::filesystem::current_path().string()};
    }

    std::string path_;
    std::vector<std::string> command_;
    std::optional<std::string> format_;
    std::optional<std::string> out_;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_convert() { return std::make_unique<Convert>(); }

}  // namespace cbsim::cli
