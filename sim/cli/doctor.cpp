#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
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
            return report_clean_up(real::clean_up(), output, "Nothing was left behind.");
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
    bool cleanup_ = false;
};

}  // namespace

std::unique_ptr<Command> make_doctor() { return std::make_unique<Doctor>(); }

}  // namespace cbsim::cli
