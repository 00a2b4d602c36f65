#include "cbsim/sim/report/analysis/reason_text.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <array>

namespace cbsim {
namespace {

namespace reason = analysis::reason;

std::string deadline_text(const analysis::JobDeadline& deadline) {
    return "its deadline of " + to_string(deadline.left + deadline.jitter) +
           (deadline.jitter > 0_ns ? " (of which jitter or wake-up latency can take " +
                                         to_string(deadline.jitter) + ')'
                                   : "");
}

std::string need_text(const analysis::JobNeed& need, const Platform& platform) {
    const std::string with =
        platform.allowance > 0_ns
            ? fmt::format(" with overheads (the allowance is {})", to_string(platform.allowance))
            : " with overheads";
    return fmt::format("a job can need {}{}, which takes {} at {} in every {}",
                       to_string(need.work), need.includes_overheads ? with : "",
                       counted(static_cast<std::uint64_t>(need.periods), "period"),
                       to_string(need.runtime), to_string(need.period));
}

std::string cure_for(const reason::NextJobTooSoon& why) {
    if (why.need.work > why.gap) {
        return "No runtime covers that, so a guarantee needs less work or longer gaps";
    }
    if (why.need.period <= why.gap) {
        return "Raise the runtime";
    }
    return why.need.periods > 1 ? "Raise the runtime, and shorten the reservation's period"
                                : "Shorten the reservation's period";
}

std::string cure_for(const reason::EndsAfterDeadline& why) {
    if (why.need.work > why.deadline.left) {
        return "No runtime covers that, so a guarantee needs less work or a later deadline";
    }
    return why.need.periods > 1 ? "Raise the runtime" : "Shorten the reservation's deadline";
}

struct ReasonText {
    const Scenario& scenario;

    [[nodiscard]] std::string quoted_name(TaskId task) const {
        return in_quotes(scenario.tasks[index_of(task)].name);
    }

    std::string operator()(const reason::LatencyNotCovered& why) const {
        return "the tests cannot count the wake-up latency of " + quoted_name(why.task) +
               ". They need a periodic task that takes no lock, and a latency whose maximum is "
               "within its period and its deadline";
    }
    std::string operator()(reason::UnboundedInterrupts /*why*/) const {
        return "an interrupt may still be running when it fires again. Give it an \"exec\" whose "
               "maximum is below its shortest \"period\"";
    }
    std::string operator()(const reason::InterruptsNotCharged& why) const {
        return "with interrupt_accounting no budget pays for interrupts, so " +
               quoted_name(why.task) +
               " can hold a CPU for longer than its runtime. The tests do not cover that";
    }
    std::string operator()(reason::UnboundedWork /*why*/) const {
        return "the execution time has no upper bound, so some job may be too long. For a "
               "guarantee, give the distribution a \"max\"";
    }
    std::string operator()(reason::UnboundedSleep /*why*/) const {
        return "the sleep time has no upper bound. For a guarantee, give the distribution a "
               "\"max\"";
    }
    std::string operator()(reason::UnboundedOverheads /*why*/) const {
        return "the number of switches and wake-ups in a job has no bound, so neither has their "
               "cost";
    }
    std::string operator()(reason::Interacts /*why*/) const {
        return "the tests do not cover a task that waits for or wakes other tasks; only a "
               "simulation can judge it";
    }
    std::string operator()(reason::PacesItself /*why*/) const {
        return "the tests do not cover a task that paces itself with \"phases\"; only a simulation "
               "can judge it";
    }
    std::string operator()(reason::OrdinaryPolicy /*why*/) const {
        return "policy other (SCHED_OTHER) guarantees no deadline";
    }
    std::string operator()(reason::AdaptiveReservation /*why*/) const {
        return "the tests do not cover an adaptive reservation, since its runtime changes";
    }
    std::string operator()(reason::DeferrableServer /*why*/) const {
        return "the tests do not cover a deferrable server, since it can spend two budgets back to "
               "back";
    }

    std::string operator()(const reason::OverheadsTakeRuntime& why) const {
        return fmt::format("overheads of {} can use up the whole runtime. Raise the runtime",
                           to_string(why.overhead));
    }
    std::string operator()(const reason::NextJobTooSoon& why) const {
        return fmt::format("{}, but the next job can arrive after {}. {}",
                           need_text(why.need, scenario.platform), to_string(why.gap),
                           cure_for(why));
    }
    std::string operator()(const reason::EndsAfterDeadline& why) const {
        return fmt::format("{}, so it may end after {}. {}", need_text(why.need, scenario.platform),
                           deadline_text(why.deadline), cure_for(why));
    }
    std::string operator()(reason::EmptyBudgetCutsNext /*why*/) const {
        return "the reservation's deadline is shorter than its period, so a job that uses up its "
               "budget can leave the next job with less. Raise the runtime a little";
    }
    std::string operator()(const reason::PausesCostPeriods& why) const {
        return fmt::format(
            "a job that sleeps or yields can lose the rest of its budget, so each pause may delay "
            "it by one period, and it may take {}. Give the reservation a shorter period",
            to_string(why.longest_response));
    }
    std::string operator()(reason::OverrunLeavesDebt /*why*/) const {
        return "a job can overrun its budget until the next tick, and the kernel takes that time "
               "from the next job. Turn on HRTICK_DL (--set tick=0), or raise the runtime";
    }

    std::string operator()(const reason::UnboundedDemand& why) const {
        return "the tests do not apply, because they have no bound on the CPU time that " +
               quoted_name(why.task) + " can take";
    }
    std::string operator()(reason::ReclaimingNotCovered /*why*/) const {
        return "the tests cover reclaiming (GRUB) only if each reservation's deadline equals its "
               "period, and under Linux's rules only on one CPU";
    }
    std::string operator()(reason::ReclaimingUnsafe /*why*/) const {
        return "reclaiming (GRUB) may give away time that other tasks need, because it does not "
               "count overruns until a tick, rounding, or some servers. Turn reclaim off, or lower "
               "rt_runtime";
    }
    std::string operator()(reason::NoPullAfterFairServer /*why*/) const {
        return "Linux does not move a waiting deadline task to a CPU that the fair server has just "
               "left, and the tests do not cover that. Try --mode partitioned";
    }
    std::string operator()(reason::EdfOrderLost /*why*/) const {
        return "a task can run past the end of its period (until a tick, or on under 1024ns of "
               "leftover budget), and Linux may then not run the earliest deadlines first. Make "
               "each runtime 2us more than the longest job, turn on HRTICK_DL (--set tick=0), or "
               "use --mode partitioned";
    }
    std::string operator()(reason::OnlyDensityTest /*why*/) const {
        return "only the density test applies, which is the most pessimistic. The other tests "
               "exclude tasks that sleep, reclaim, wake at irregular times or have a deadline "
               "beyond their period";
    }
    std::string operator()(const reason::WorkLimitReached& why) const {
        constexpr std::array kTests{"the demand test", "response-time analysis", "Baruah's test"};
        return fmt::format("{} was stopped without an answer, because it needed too many steps",
                           kTests.at(index_of(why.test)));
    }
    std::string operator()(const reason::NotServed& why) const {
        std::string text =
            why.is_undecided
                ? "the tests cannot tell whether the other tasks leave enough CPU time before each "
                  "deadline"
                : "no test proves that the other tasks leave enough CPU time before each deadline";
        if (why.delay > 0_ns && why.overrunner) {
            text += fmt::format(
                ". The kernel checks budgets only on the tick, so tasks such as {1} can overrun by "
                "{0} in all. Turn on HRTICK_DL (--set tick=0), or raise the runtimes that are too "
                "small",
                brief(why.delay), quoted_name(*why.overrunner));
        } else if (why.delay > 0_ns) {
            text += fmt::format(
                ". The kernel rounds budgets, which can give them {} more than they reserve",
                to_string(why.delay));
        }
        return text;
    }

    std::string operator()(reason::PrioritiesOnSeveralCpus /*why*/) const {
        return "the tests cover fixed priorities on one CPU only. Try --mode partitioned";
    }
    std::string operator()(reason::NoTimeLeftForPriorities /*why*/) const {
        return "deadline tasks run before every priority, and no test proves that they leave "
               "enough time";
    }
    std::string operator()(const reason::UnboundedInterference& why) const {
        return quoted_name(why.task) +
               " can run first, and the tests have no bound on the CPU time that it takes";
    }
    std::string operator()(reason::UnboundedSection /*why*/) const {
        return "a lower-priority task can be preempted any number of times while it holds a lock, "
               "and each switch lengthens the wait for that lock";
    }
    std::string operator()(const reason::ResponseTooLong& why) const {
        return "a job can take longer than " + deadline_text(why.deadline) +
               (why.counts_throttling ? ", with RT throttling counted" : "") +
               (why.blocking > 0_ns
                    ? ", because it can wait " + to_string(why.blocking) + " for locks"
                    : "");
    }

    std::string operator()(reason::QueueMayOverflow /*why*/) const {
        return "jobs can arrive close together and be lost from a full queue. Raise \"queue\"";
    }
    std::string operator()(const reason::ArrivalsBunch& why) const {
        return "jobs can arrive close together and queue up, so one may take " +
               to_string(why.longest_response);
    }

    std::string operator()(reason::GrubBreaksIsolation /*why*/) const {
        return "at this load, reclaiming (GRUB) in Linux 6.12 takes time that other tasks have "
               "reserved. Turn reclaim off";
    }
    std::string operator()(reason::HasMasks /*why*/) const {
        return "the tests do not cover tasks that may use only some of the CPUs (\"cpus\"). Try "
               "--mode partitioned";
    }
    std::string operator()(reason::UnboundedBoosts /*why*/) const {
        return "a task that holds a lock can run above its priority or past its budget. The tests "
               "cover that only for periodic fifo tasks on one CPU, without RT throttling, and "
               "without nested locks under inherit or bwi";
    }
    std::string operator()(reason::FileHasOmissions /*why*/) const {
        return "part of the file that affects the schedule was left out; the warnings say which";
    }
    std::string operator()(reason::PinsIgnored /*why*/) const {
        return "the file pins tasks to CPUs, and this mode ignores that. Try --mode partitioned";
    }
    std::string operator()(reason::NotAdmitted /*why*/) const {
        return "the reservations fail admission control. Reserve less, or add CPUs";
    }
    std::string operator()(reason::PlatformRefuses /*why*/) const {
        return "the platform refuses the tasks";
    }

    std::string operator()(const reason::BacklogGrows& why) const {
        return fmt::format(
            "the jobs need {:.4g} of a CPU on average and only {:.4g} is reserved, so the backlog "
            "grows without limit",
            why.mean_demand, why.reserved);
    }
    std::string operator()(reason::NoConvergence /*why*/) const {
        return "the calculation of the chance of a miss did not converge. Use a coarser "
               "--resolution, or raise the runtime";
    }
    std::string operator()(const reason::UnstableOnceRounded& why) const {
        return fmt::format(
            "the chance of a miss is unknown: its calculation rounds work up to {} and gaps down "
            "to whole periods, and the work then fills the reservation",
            to_string(why.resolution));
    }
    std::string operator()(const reason::TimesCorrelated& why) const {
        return fmt::format(
            "the measured times are not independent: {:.3g}% of jobs miss in the measured order, "
            "and {:.3g}% in random order. Trust the first figure",
            why.in_own_order * 100, why.in_any_order * 100);
    }
};

}  // namespace

std::string describe(const analysis::Reason& reason, const Scenario& scenario) {
    return std::visit(ReasonText{scenario}, reason);
}

}  // namespace cbsim
