#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"
#include "cbsim/sim/linux/checkup.hpp"
#include "cbsim/sim/linux/host/journal.hpp"
#include "cbsim/sim/report/headline.hpp"

#include <fmt/core.h>
#include <unistd.h>

namespace cbsim::cli {
namespace {

std::string command_after_checkup(const std::vector<std::string>& lacks) {
    if (std::ranges::count(lacks, "leftovers") > 0) {
        return "sudo cbsim doctor --cleanup";
    }
    if (std::ranges::count(lacks, "privileges") > 0) {
        return geteuid() == 0 ? "" : "sudo cbsim doctor";
    }
    return "sudo cbsim calibrate --out " + unused_file_name("machine", ".ini");
}

std::string checkup_report(const std::vector<real::Finding>& findings) {
    std::string rows;
    std::vector<std::string> lacks;
    for (const auto& [topic, state, remedy] : findings) {
        rows +=
            fmt::format("{:<6}{:<14}{}\n", remedy.empty() ? "ok" : "lack", topic, printable(state));
        if (!remedy.empty()) {
            rows += fmt::format("{:20}{}\n", "", remedy);
            lacks.push_back(topic);
        }
    }
    const std::string verdict =
        lacks.empty()
            ? "This machine has all that cbsim needs to run tasks on a real kernel"
            : fmt::format("This machine fails {} ({}); simulation and analysis work all the same",
                          counted(lacks.size(), "check"), short_list(lacks));
    const std::string next = command_after_checkup(lacks);
    return headline({verdict}) + "\n\n" + rows + (next.empty() ? "" : "\nNext: " + next + '\n');
}

class Doctor final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Check what this machine supports, and say how to fix what is missing",
                       "  cbsim doctor\n  sudo cbsim doctor --cleanup");
        flags.toggle(
            "--cleanup", cleanup_,
            "Undo what killed or failed runs left: cpusets, tracefs instances, threads' policies");
    }

    Exit run(const Output& output) override {
        if (cleanup_) {
            return report_clean_up(real::clean_up(), output, "Nothing was left behind.");
        }
        const std::vector<real::Finding> findings = real::examine_machine();
        const auto finding_json = [](const real::Finding& one) {
            return Json::object({{"topic", one.topic},
                                 {"ok", one.remedy.empty()},
                                 {"state", one.state},
                                 {"remedy", one.remedy.empty() ? Json{} : Json{one.remedy}}});
        };
        output.text(checkup_report(findings));
        output.json(Json::object({{"findings", Json::array_of(findings, finding_json)}}));
        return Exit::Done;
    }

private:
    bool cleanup_ = false;
};

}  // namespace

std::unique_ptr<Command> make_doctor() { return std::make_unique<Doctor>(); }

}  // namespace cbsim::cli
