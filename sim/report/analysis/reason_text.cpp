#include "cbsim/sim/report/analysis/reason_text.hpp"

#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

#include <array>

namespace cbsim {
namespace {

namespace reason = analysis::reason;

std::string deadline_text(const analysis::JobDeadline& deadline) {
    return "its deadline of " + to_string(deadline.left + deadline.jitter) +
           (deadline.jitter > 0_ns
                ? ", of which jitter or wake-up latency can take " + to_string(deadline.jitter)
                : "");
}

std::string need_text(const analysis::JobNeed& need, const Platform& platform) {
    const std::string with =
        platform.allowance > 0_ns
            ? fmt::format(" with overheads (the allowance is {})", to_string(platform.allowance))
            : " with overheads";
    return fmt::format("a job of {}{} takes {} period{} of {} in {}", to_string(need.work),
                       need.includes_overheads ? with : "", need.periods,
                       need.periods == 1 ? "" : "s", to_string(need.runtime),
                       to_string(need.period));
}

struct ReasonText {
    const Scenario& scenario;

    [[nodiscard]] std::string quoted_name(TaskId task) const {
        return in_quotes(scenario.tasks[index_of(task)].name);
    }

    std::string operator()(const reason::LatencyNotCovered& why) const {
        return "the tests count wake-up latency only if it has a bound, within the period and the "
               "deadline of a periodic task that uses no lock, and that is not so for " +
               quoted_name(why.task);
    }
    std::string operator()(reason::UnboundedInterrupts /*why*/) const {
        return "an interrupt can last until the next of its kind; bound its \"exec\" and its "
               "\"period\"";
    }
    std::string operator()(const reason::InterruptsNotCharged& why) const {
        return "with interrupt_accounting, " + quoted_name(why.task) +
               " can hold a CPU for longer than its runtime, which the tests do not cover";
    }
    std::string operator()(reason::UnboundedWork /*why*/) const {
        return "its execution time has no upper bound";
    }
    std::string operator()(reason::UnboundedSleep /*why*/) const {
        return "its sleeps have no upper bound";
    }
    std::string operator()(reason::UnboundedOverheads /*why*/) const {
        return "nothing bounds how often it pays overheads";
    }
    std::string operator()(reason::Interacts /*why*/) const {
        return "it waits for or wakes other tasks, which the tests do not cover";
    }
    std::string operator()(reason::PacesItself /*why*/) const {
        return "it paces itself, which the tests do not cover";
    }
    std::string operator()(reason::OrdinaryPolicy /*why*/) const {
        return "policy other has no guarantee";
    }
    std::string operator()(reason::AdaptiveReservation /*why*/) const {
        return "its reservation is adaptive, which the tests do not cover";
    }
    std::string operator()(reason::DeferrableServer /*why*/) const {
        return "a deferrable server can run two budgets back to back, which the tests do not cover";
    }

    std::string operator()(const reason::OverheadsTakeRuntime& why) const {
        return fmt::format("overheads of {} can take all of its runtime", to_string(why.overhead));
    }
    std::string operator()(const reason::NextJobTooSoon& why) const {
        return need_text(why.need, scenario.platform) + ", and the next can come after " +
               to_string(why.gap);
    }
    std::string operator()(const reason::EndsAfterDeadline& why) const {
        return need_text(why.need, scenario.platform) + ", which may end after " +
               deadline_text(why.deadline);
    }
    std::string operator()(reason::EmptyBudgetCutsNext /*why*/) const {
        return "with D < P, a job that empties its budget costs the next one part of its own; "
               "reserve a little more";
    }
    std::string operator()(const reason::PausesCostPeriods& why) const {
        return fmt::format(
            "each sleep or yield can cost it a period of its reservation, so a job may take {}; a "
            "shorter period would help",
            to_string(why.longest_response));
    }
    std::string operator()(reason::OverrunLeavesDebt /*why*/) const {
        return "a job that overruns to a tick leaves the next one its debt";
    }

    std::string operator()(const reason::UnboundedDemand& why) const {
        return "nothing bounds what task " + quoted_name(why.task) + " can take";
    }
    std::string operator()(reason::ReclaimingNotCovered /*why*/) const {
        return "GRUB keeps guarantees only with D = P, and on Linux only on one CPU";
    }
    std::string operator()(reason::ReclaimingUnsafe /*why*/) const {
        return "GRUB may hand out time that others need, through a tick, its rounding or a server "
               "that it does not count; turn reclaim off, or lower rt_runtime";
    }
    std::string operator()(reason::NoPullAfterFairServer /*why*/) const {
        return "Linux's dispatch pulls no task when a fair server stops, which the tests do not "
               "cover";
    }
    std::string operator()(reason::EdfOrderLost /*why*/) const {
        return "a task can run past its period, to a tick or on under 1024ns of budget, and "
               "Linux's dispatch then loses EDF's order; reserve 2us more than the longest job, or "
               "use HRTICK_DL or partitions";
    }
    std::string operator()(reason::OnlyDensityTest /*why*/) const {
        return "only the density test applies, as some server suspends, reclaims or wakes at odd "
               "times, or a deadline exceeds its period";
    }
    std::string operator()(const reason::WorkLimitReached& why) const {
        constexpr std::array kTests{"the demand test", "response-time analysis", "Baruah's test"};
        return fmt::format("{} reached its work limit", kTests.at(index_of(why.test)));
    }
    std::string operator()(const reason::NotServed& why) const {
        std::string text = why.is_undecided ? "it is undecided whether its domain serves it in time"
                                            : "no test shows that its domain serves it in time";
        if (why.delay > 0_ns) {
            text += fmt::format(
                ", as others can run {} ahead of their turn, {}", to_string(why.delay),
                why.has_tick ? "until a tick, on an empty budget or on under 1024ns of one; "
                               "HRTICK_DL (--set tick=0) or larger runtimes end that"
                             : "by the kernel's rounding");
        }
        return text;
    }

    std::string operator()(reason::PrioritiesOnSeveralCpus /*why*/) const {
        return "fixed priorities are analysed on one CPU only; try --mode partitioned";
    }
    std::string operator()(reason::NoTimeLeftForPriorities /*why*/) const {
        return "the deadline tasks beside it are not shown to leave it time";
    }
    std::string operator()(const reason::UnboundedInterference& why) const {
        return "nothing bounds what task " + quoted_name(why.task) + " can take from it";
    }
    std::string operator()(reason::UnboundedSection /*why*/) const {
        return "nothing bounds how often a lower task is preempted, and pays for a switch, while "
               "it holds a lock";
    }
    std::string operator()(const reason::ResponseTooLong& why) const {
        return "its response can exceed " + deadline_text(why.deadline) +
               (why.counts_throttling ? ", with RT throttling counted" : "") +
               (why.blocking > 0_ns ? ", as it can be blocked for " + to_string(why.blocking) : "");
    }

    std::string operator()(reason::QueueMayOverflow /*why*/) const {
        return "its queue may overflow";
    }
    std::string operator()(const reason::ArrivalsBunch& why) const {
        return "its jobs can arrive close together, so one may take " +
               to_string(why.longest_response);
    }

    std::string operator()(reason::GrubBreaksIsolation /*why*/) const {
        return "Linux 6.12's GRUB takes time that others have reserved, at this load";
    }
    std::string operator()(reason::HasMasks /*why*/) const {
        return "the tests do not cover masks; try --mode partitioned";
    }
    std::string operator()(reason::UnboundedBoosts /*why*/) const {
        return "a lock's holder can run above its priority or past its budget; the tests cover "
               "that only for periodic fifo tasks on one CPU, with no RT throttling, and no "
               "nesting under inherit or bwi";
    }
    std::string operator()(reason::FileHasOmissions /*why*/) const {
        return "part of the file that bears on the schedule is left out; see the warnings";
    }
    std::string operator()(reason::PinsIgnored /*why*/) const {
        return "its pins to CPUs are ignored; try --mode partitioned";
    }
    std::string operator()(reason::NotAdmitted /*why*/) const {
        return "the reservations are not admitted";
    }
    std::string operator()(reason::PlatformRefuses /*why*/) const {
        return "the platform does not take the tasks";
    }

    std::string operator()(const reason::BacklogGrows& why) const {
        return fmt::format(
            "its reservation of {:.4g} does not exceed its mean demand of {:.4g}, so its backlog "
            "grows without limit",
            why.reserved, why.mean_demand);
    }
    std::string operator()(reason::NoConvergence /*why*/) const {
        return "its steady state did not converge, so there is no miss probability; use a coarser "
               "--resolution, or more runtime";
    }
    std::string operator()(const reason::UnstableOnceRounded& why) const {
        return fmt::format(
            "with times rounded to {} and gaps down to whole periods, its demand is not below its "
            "reservation, so there is no miss probability",
            to_string(why.resolution));
    }
    std::string operator()(const reason::TimesCorrelated& why) const {
        return fmt::format(
            "its measured times are not independent: in their own order {:.3g}% miss, and in any "
            "order {:.3g}%; trust the first",
            why.in_own_order * 100, why.in_any_order * 100);
    }
};

}  // namespace

std::string describe(const analysis::Reason& reason, const Scenario& scenario) {
    return std::visit(ReasonText{scenario}, reason);
}

}  // namespace cbsim
