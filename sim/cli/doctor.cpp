#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/linux/checkup.hpp"
#include "cbsim/sim/linux/host/journal.hpp"

#include <fmt/core.h>

namespace cbsim::cli {
namespace {

class Doctor final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Say what this machine allows, and what to do about each lack",
                       "  cbsim doctor\n  sudo cbsim doctor --cleanup");
        flags.toggle(
            "--cleanup", cleanup_,
            "Undo what killed or failed runs left: cpusets, tracefs instances, threads' policies");
    }

    Exit run(const Output& output) override {
        if (cleanup_) {
            return clean_up(output);
        }
        Json findings = Json::array();
        for (const auto& [topic, state, remedy] : real::examine_machine()) {
            output.text(fmt::format("{:<6}{:<14}{}\n", remedy.empty() ? "ok" : "lack", topic,
                                    printable(state)));
            output.text(remedy.empty() ? "" : fmt::format("{:20}{}\n", "", remedy));
            findings.push(Json::object({{"topic", topic},
                                        {"ok", remedy.empty()},
                                        {"state", state},
                                        {"remedy", remedy.empty() ? Json{} : Json{remedy}}}));
        }
        output.json(Json::object({{"findings", findings}}));
        return Exit::Done;
    }

private:
    static Exit clean_up(const Output& output) {
        const real::CleanUp report = real::clean_up();
        for (const std::string& line : report.done) {
            output.text(line + '\n');
        }
        if (!report.failed.empty()) {
            print_error(real::describe_failures(report.failed));
        }
        const Json failed = Json::array_of(report.failed, [](const real::FailedUndo& failure) {
            return Json{failure.state + "; run: " + failure.command};
        });
        output.text(report.done.empty() && report.failed.empty() ? "Nothing was left behind.\n"
                                                                 : "");
        output.json(Json::object({{"done", report.done}, {"failed", failed}}));
        return report.failed.empty() ? Exit::Done : Exit::Refused;
    }

    bool cleanup_ = false;
};

}  // namespace

std::unique_ptr<Command> make_doctor() { return std::make_unique<Doctor>(); }

}  // namespace cbsim::cli
