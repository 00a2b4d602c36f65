#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/cli/command.hpp"
#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/cli/shared/scenario_flags.hpp"
#include "cbsim/sim/cli/shared/terminal.hpp"
#include "cbsim/sim/linux/apply/keeper.hpp"
#include "cbsim/sim/linux/apply/signal_relay.hpp"
#include "cbsim/sim/linux/apply/throttle_alarm.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

namespace cbsim::cli {
namespace {

class Apply final : public Command {
public:
    void declare(Flags& flags) override {
        flags.describe("Give a program's threads their reservations, policies and CPUs",
                       "  sudo cbsim apply sized.json -- ./player song.ogg\n  sudo cbsim apply "
                       "sized.json --pid 4242\n  sudo cbsim apply sized.json --pid 4242 --once\n  "
                       "sudo cbsim apply --undo --pid 4242");
        flags.argument("FILE", path_,
                       "The scenario. Each task is matched to a thread by its \"thread\", or else "
                       "by its name");
        target_.declare(flags);
        flags.toggle("--once", once_,
                     "With --pid: apply the settings and exit, leaving them in force");
        flags.toggle("--undo", undo_,
                     "Undo what --once has set, for --pid or else for every process");
        flags.toggle("--dry-run", dry_run_, "Print what would be done, and do nothing");
        scenario_.declare(flags, {.has_duration = false, .is_central = false});
    }

    Exit run(const Output& output) override {
        check_flags();
        if (undo_) {
            return undo(output);
        }
        const Plan plan = scenario_.plan_for_program(*path_);
        print_warnings(plan.warnings);
        real::RunningProgram& program = target_.attach();
        // A program that runs already has its changes listed in the report.
        bool is_logging = target_.is_command();
        real::Keeper keeper{plan, program,
                            [&](const std::string& line) {
                                if (is_logging) {
                                    print_error(line);
                                }
                            },
                            once_ ? kLongestDuration : kAllOrNothing};
        print_warnings(keeper.applier().warnings());
        if (!target_.is_command() && !keeper.find_threads()) {
            if (once_ || dry_run_) {
                throw InputError{absence(keeper, "there is no thread for ") +
                                 ", so nothing was changed; " + keeper.advice_on_absence()};
            }
            warn(absence(keeper, "there is no thread yet for ") + ". If none is to come, " +
                 keeper.advice_on_absence());
            is_logging = true;
        }
        if (dry_run_) {
            report(keeper, output, "");
            return Exit::Done;
        }
        if (once_) {
            return set_once(keeper, program, output);
        }
        const Exit status = keep(plan, keeper, program,
                                 output.beside_standard_output(target_.is_command()), is_logging);
        if (!keeper.absent_tasks().empty()) {
            const std::string message = absence(keeper, "there was never a thread for ") + "; " +
                                        keeper.advice_on_absence();
            if (!keeper.has_changed_any() && !target_.is_command()) {
                throw InputError{message};
            }
            warn(message);
        }
        return status;
    }

private:
    static constexpr Duration kAllOrNothing = 1_s;
    static constexpr Duration kLongestStart = 10_s;

    void check_flags() const {
        if (undo_ && (once_ || dry_run_ || target_.is_command())) {
            throw InputError{
                "--undo goes with --pid, or alone; leave out --once, --dry-run and any command"};
        }
        if (!undo_ && !path_) {
            throw InputError{"FILE is required; see `cbsim apply --help`"};
        }
        if (once_ && (target_.is_command() || target_.duration())) {
            throw InputError{
                "--once exits at once, so it takes no command and no --duration; start the "
                "program, and give its --pid"};
        }
    }

    static std::string absence(const real::Keeper& keeper, const std::string& opening) {
        return opening + listed(keeper.absent_tasks());
    }

    Exit keep(const Plan& plan, real::Keeper& keeper, real::RunningProgram& program,
              const Output& output, bool& is_logging) {
        std::optional<real::SignalRelay> relay;
        if (target_.is_command()) {
            relay.emplace(program);
        }
        // A new thread must not wait for its settings while this process waits for a CPU.
        setpriority(PRIO_PROCESS, 0, PRIO_MIN);
        real::ThrottleAlarm alarm{plan};
        const Duration started = real::read_clock(CLOCK_MONOTONIC);
        bool has_reported = false;
        bool has_named_absent = !target_.is_command();
        for (keeper.step(); target_.keep_going(); keeper.step()) {
            const bool is_late = real::read_clock(CLOCK_MONOTONIC) - started >= kLongestStart;
            is_logging = true;
            if (keeper.is_complete() && !std::exchange(has_reported, true)) {
                report(keeper, output,
                       "Applied, until the program ends or cbsim is stopped; then the old settings "
                       "are put back.\n");
            }
            if (is_late && !std::exchange(has_named_absent, true) &&
                !keeper.absent_tasks().empty()) {
                warn(absence(keeper, "after 10s there is still no thread for ") +
                     ". If none is to come, " + keeper.advice_on_absence());
            }
            std::ranges::for_each(alarm.check(keeper.applier()), warn);
            relay ? relay->wait(keeper.pause()) : real::sleep_for(keeper.pause());
            if (!relay && !program.is_running()) {
                break;
            }
            if (const auto status = program.status();
                relay && status &&
                (relay->was_asked_to_end() || !has_left_daemon(keeper, program, is_late))) {
                // What the command leaves running is not this process's to end, unless it was told
                // to.
                if (!relay->was_asked_to_end()) {
                    program.let_live();
                }
                return static_cast<Exit>(*status);
            }
        }
        return Exit::Done;
    }

    // A command that succeeds may have left a daemon behind, which is then the program.
    static bool has_left_daemon(const real::Keeper& keeper, real::RunningProgram& program,
                                bool is_late) {
        const bool may_have_tasks = keeper.holds_any_thread() ||
                                    (!is_late && !keeper.is_complete()) ||
                                    (program.is_launcher() && keeper.has_changed_any());
        return program.status() == 0 && may_have_tasks && program.has_threads();
    }

    Exit set_once(real::Keeper& keeper, const real::RunningProgram& program,
                  const Output& output) const {
        keeper.step();
        if (!keeper.is_complete()) {
            throw Refusal{"a thread ended while it was given its settings, so nothing was changed"};
        }
        keeper.leave_in_force();
        report(keeper, output,
               fmt::format("Applied. A thread that starts later will not get its settings.\nTo put "
                           "all back: sudo cbsim apply --undo --pid {}\n",
                           static_cast<int>(program.first())));
        return Exit::Done;
    }

    [[nodiscard]] Exit undo(const Output& output) const {
        std::vector<real::Tid> processes = real::kept_processes();
        const std::vector<int> ids = target_.ids();
        for (const int id : ids) {
            if (std::ranges::count(processes, real::Tid{id}) == 0) {
                throw InputError{fmt::format("--pid: `apply --once` has set nothing for {}", id)};
            }
        }
        real::CleanUp all;
        for (const real::Tid process : processes) {
            if (ids.empty() || std::ranges::count(ids, static_cast<int>(process)) > 0) {
                const real::CleanUp one = real::undo_kept(process);
                std::ranges::copy(one.done, std::back_inserter(all.done));
                std::ranges::copy(one.failed, std::back_inserter(all.failed));
            }
        }
        return report_clean_up(all, output, "Nothing is set by `apply --once`.");
    }

    // A command's threads have each had a line of the log.
    void report(const real::Keeper& keeper, const Output& output,
                const std::string& closing) const {
        const bool lists_steps = dry_run_ || !target_.is_command();
        output.text(lists_steps ? fmt::format("{}\n{}", fmt::join(keeper.steps(), "\n"), closing)
                                : closing);
        output.json(Json::object({{"applied", !dry_run_}, {"steps", keeper.steps()}}));
    }

    std::optional<std::string> path_;
    LiveTarget target_;
    bool once_ = false;
    bool undo_ = false;
    bool dry_run_ = false;
    ScenarioFlags scenario_;
};

}  // namespace

std::unique_ptr<Command> make_apply() { return std::make_unique<Apply>(); }

}  // namespace cbsim::cli
