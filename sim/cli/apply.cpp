#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/linux/live/applier.hpp"
#include "cbsim/sim/linux/live/thread_probe.hpp"

#include <fmt/format.h>

#include <utility>

namespace cbsim::cli {
namespace {

std::string missing_thread_text(const real::MissingThread& missing) {
    std::vector<std::string> names;
    std::ranges::transform(missing.present, std::back_inserter(names), in_quotes);
    return fmt::format("no thread is named {}, so nothing was changed; {}", in_quotes(missing.task),
                       missing.program_has_ended()
                           ? "the program has ended"
                           : fmt::format("name each task after one of {}", fmt::join(names, ", ")));
}

class Apply final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe(
            "Give a program's threads their policies, reservations and CPUs, until stopped",
            "  sudo cbsim apply sized.json --pid 4242\n"
            "  sudo cbsim apply sized.json -- ./player song.ogg");
        flags.argument("FILE", path_, "The scenario; each task is the thread of its name");
        target_.declare(flags);
        flags.toggle("--dry-run", dry_run_, "Print what would be done, and do nothing");
        scenario_.declare(flags, false);
    }

    Exit run(const Output& output) override {
        const Plan plan = make_plan(scenario_.open(path_).resolve(scenario_.settings(
            {{"rules", "linux", {}}, {"admission", "warn", {}}, {"duration", "1s", {}}})));
        print_warnings(plan.warnings);
        const real::Tid target = target_.attach();
        real::Applier applier{plan, target};
        print_warnings(applier.warnings());
        if (!dry_run_ || !target_.is_command()) {
            await_threads(applier);
        }
        if (!dry_run_) {
            applier.apply();
        }
        output.text(fmt::format(
            "{}\n{}", fmt::join(applier.steps(), "\n"),
            dry_run_
                ? ""
                : "Applied, until the program ends or this is stopped; then all is put back.\n"));
        output.json(Json::object({{"applied", !dry_run_}, {"steps", applier.steps()}}));
        for (const real::ThreadProbe probe{target};
             !dry_run_ && target_.keep_going() && probe.sample();) {
            real::sleep_for(50_ms);
        }
        return Exit::Done;
    }

private:
    // A program that has just been started needs time to make and name its threads, and until it
    // has, a new thread may bear its parent's name. So the match must hold twice.
    void await_threads(real::Applier& applier) {
        constexpr Duration kLongestStart = 10_s;
        constexpr Duration kStep = 5_ms;
        std::vector<std::string> matched;
        for (Duration waited;; waited += kStep) {
            const bool may_wait =
                target_.keep_going() && target_.is_command() && waited < kLongestStart;
            const auto failure = applier.match();
            if (failure && (!may_wait || failure->program_has_ended())) {
                throw InputError{missing_thread_text(*failure)};
            }
            if (!failure && (!may_wait || std::exchange(matched, applier.steps()) == matched)) {
                return;
            }
            real::sleep_for(kStep);
        }
    }

    std::string path_;
    LiveTarget target_;
    bool dry_run_ = false;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_apply() { return std::make_unique<Apply>(); }

}  // namespace cbsim::cli
