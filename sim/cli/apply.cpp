#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/linux/live/keeper.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim::cli {
namespace {

class Apply final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Give a program's threads their policies, reservations and CPUs, until stopped",
            "  sudo cbsim apply sized.json --pid 4242\n"
            "  sudo cbsim apply sized.json -- ./player song.ogg");
        flags.argument("FILE", path_,
                       "The scenario; a task is its \"thread\", or else the thread of its name");
        target_.declare(flags);
        flags.toggle("--dry-run", dry_run_, "Print what would be done, and do nothing");
        scenario_.declare(flags, false);
    }

    Exit run(const Output& output) override {
        const Plan plan = make_plan(scenario_.open(path_).resolve(scenario_.settings(
            {{"rules", "linux", {}}, {"admission", "warn", {}}, {"duration", "1s", {}}})));
        print_warnings(plan.warnings);
        real::RunningProgram& program = target_.attach();
        real::Keeper keeper{plan, program, [](const std::string& change) { print_error(change); }};
        print_warnings(keeper.applier().warnings());
        if (dry_run_) {
            while (!target_.is_command() && !keeper.find_threads()) {
                real::sleep_for(kStep);
            }
            report(keeper, output);
            return Exit::Done;
        }
        await_threads(keeper, program);
        if (keeper.is_complete()) {
            report(keeper, output);
        }
        while (target_.keep_going() && program.is_running()) {
            real::sleep_for(kStep * 2);
            keeper.step();
        }
        return Exit::Done;
    }

private:
    static constexpr Duration kStep = 20_ms;

    // A thread may start at any time, so one that is late is named, and still awaited.
    void await_threads(real::Keeper& keeper, real::RunningProgram& program) {
        std::optional<Duration> warn_at = real::read_clock(CLOCK_MONOTONIC) + 10_s;
        for (bool goes_on = true; goes_on;) {
            goes_on = target_.keep_going() && program.is_running();
            keeper.step();
            if (keeper.is_complete()) {
                return;
            }
            if (warn_at && real::read_clock(CLOCK_MONOTONIC) >= *warn_at) {
                warn("after 10s there is still no thread for " + listed(keeper.absent_tasks()));
                warn_at.reset();
            }
            real::sleep_for(kStep);
        }
        if (!keeper.has_changed_any()) {
            keeper.fail_for_absent_task();
        }
        warn("there was never a thread for " + listed(keeper.absent_tasks()));
    }

    void report(const real::Keeper& keeper, const Output& output) const {
        output.text(fmt::format(
            "{}\n{}", fmt::join(keeper.steps(), "\n"),
            dry_run_
                ? ""
                : "Applied, until the program ends or this is stopped; then all is put back.\n"));
        output.json(Json::object({{"applied", !dry_run_}, {"steps", keeper.steps()}}));
    }

    std::string path_;
    LiveTarget target_;
    bool dry_run_ = false;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_apply() { return std::make_unique<Apply>(); }

}  // namespace cbsim::cli
