// The sentences of a watch: its verdict, and each finding with its remedy.

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/deploy/lasting_forms.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/watch/watch_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <set>

namespace cbsim {
namespace {

using FindingKind = WatchFinding::Kind;

std::string name_in(const WatchReport& report, const WatchedThread& thread) {
    return in_quotes(thread.task ? report.plan->setup.tasks[*thread.task].name : thread.name);
}

std::string advice_on_runtime(const WatchReport& report, const WatchedThread& thread,
                              Duration runtime) {
    Scheduling next = thread.scheduling;
    Reservation& reservation = *next.reservation;
    const double more = Bandwidth{runtime - reservation.runtime, reservation.period}.approximate();
    if (runtime > reservation.deadline) {
        return fmt::format(
            "That takes a runtime of {}, beyond its deadline of {}: it needs less work or more "
            "time.",
            to_string(runtime), to_string(reservation.deadline));
    }
    reservation.runtime = runtime;
    const WatchedDomain& domain =
        report.state.domains[std::min(thread.domain, report.state.domains.size() - 1)];
    const std::string lack =
        domain.limit && domain.admitted + more > *domain.limit
            ? fmt::format(" But CPUs {} lack {:.3f} CPUs of bandwidth for that.",
                          to_string(domain.cpus), domain.admitted + more - *domain.limit)
            : "";
    const std::string step =
        thread.task ? fmt::format("set it in {}, and apply that again", printable(report.path))
        : thread.has_ended || reservation.reclaim
            ? "set it where the thread gets its reservation"
            : fmt::format(
                  "in its scenario if `cbsim apply` holds it, and otherwise with `sudo {} {}`",
                  chrt_line_for_thread(next), thread.id);
    return fmt::format("Raise its runtime from {} to {}: {}.{}",
                       to_string(thread.scheduling.reservation->runtime), to_string(runtime), step,
                       lack);
}

std::string describe_times(const WatchFinding& finding, const WatchReport& report) {
    const WatchedThread& thread = report.state.threads[*finding.thread];
    const std::string name = name_in(report, thread);
    if (!finding.need) {
        return thread.counts
                   ? name +
                         " runs out of budget and has not slept since, so the length of its "
                         "jobs is not known. Double its runtime, and watch it again."
                   : name +
                         " runs out of budget. To get a new runtime, watch it as root: only "
                         "tracing can measure its jobs.";
    }
    const bool may_be_several = thread.counts && !thread.counts->marks_its_jobs &&
                                thread.rule.period && thread.counts->throttles > 0 &&
                                thread.counts->worst_response > *thread.rule.period;
    std::string text =
        fmt::format("{} {} {} {}{}", name,
                    finding.kind == FindingKind::Outgrown ? "has outgrown its measured times:"
                                                          : "runs out of budget:",
                    thread.counts ? "its longest job took" : "its jobs take", brief(*finding.need),
                    !thread.counts   ? " on average"
                    : may_be_several ? " (or several did, if it does not sleep when it is late)"
                                     : "");
    if (finding.kind == FindingKind::Outgrown) {
        text += ", and the scenario's longest is " +
                brief(execution_time(*report.plan->scenario.tasks[*finding.task].workload).longest);
    }
    if (finding.runtime) {
        return text + ". " + advice_on_runtime(report, thread, *finding.runtime);
    }
    if (thread.overruns() > 0) {
        return text + (thread.counts
                           ? ". One job fits its runtime, so jobs came less than a period apart, "
                             "or it was catching up after a stall. That is harmless while no job "
                             "is late."
                           : ". To measure its longest job, watch it as root.");
    }
    return text + (thread.scheduling.reservation ? ". Its runtime still covers that."
                                                 : ". Record and size it again.");
}

std::string faults_of(const WatchReport& report) {
    std::set<std::string> names;
    std::uint64_t overruns = 0;
    std::uint64_t late = 0;
    for (const WatchedThread& thread : report.state.threads) {
        if (thread.has_fault()) {
            names.insert(name_in(report, thread));
            overruns += thread.overruns();
            late += thread.late();
        }
    }
    if (names.empty()) {
        return "";
    }
    constexpr std::size_t kRoomForNames = 80;
    const std::string named = listed({names.begin(), names.end()});
    const std::string who =
        names.size() > 3 || named.size() > kRoomForNames ? counted(names.size(), "thread") : named;
    return report.state.untraced_because
               ? fmt::format("{} overran at least {}", who, counted(overruns, "time"))
               : fmt::format("{} had {} and {}", who, counted(overruns, "overrun"),
                             counted(late, "late job"));
}

}  // namespace

std::string watch_verdict(const WatchReport& report) {
    const WatchState& state = report.state;
    const std::string time =
        state.elapsed < 100_s ? fmt::format("{:.1f}s", Bandwidth{state.elapsed, 1_s}.approximate())
                              : fmt::format("{}s", state.elapsed / 1_s);
    if (const std::string faults = faults_of(report); !faults.empty()) {
        return fmt::format("In {}, {}.", time, faults);
    }
    if (state.threads.empty() && report.findings.empty()) {
        return fmt::format("In {} there was no deadline or real-time thread.", time);
    }
    return fmt::format(
        "In {}, {}{}.", time,
        state.untraced_because ? "samples found no overrun" : "no thread overran or was late",
        !is_healthy(state, report.findings) ? ", but the threads are not as designed"
        : report.findings.empty()           ? ""
                                            : ", but some have outgrown their design");
}

std::string describe(const WatchFinding& finding, const WatchReport& report) {
    if (finding.kind == FindingKind::Outgrown || finding.kind == FindingKind::Overruns) {
        return describe_times(finding, report);
    }
    const PlacedTask& task = report.plan->setup.tasks[*finding.task];
    const std::string name = in_quotes(task.name);
    if (finding.kind == FindingKind::Missing) {
        return name +
               " is missing: no thread matches this task. Check that its program runs, and that "
               "the thread's name is the one in the scenario.";
    }
    const WatchedThread& thread = report.state.threads[*finding.thread];
    const std::string remedy = fmt::format("`sudo cbsim apply {} --pid {}` sets it.",
                                           printable(shell_word(report.path)), thread.process);
    if (finding.kind == FindingKind::OtherCpus) {
        const CpuList designed = confining_cpus(task, report.plan->setup);
        return fmt::format(
            "{} has other settings: it may run on CPUs {}, and the design gives it {}. {}", name,
            to_string(thread.cpus), counted(designed.size(), "CPU"), remedy);
    }
    return fmt::format("{} has other settings: {}, and the design says {}. {}", name,
                       describe_in_full(thread.scheduling), describe_in_full(task.scheduling),
                       remedy);
}

}  // namespace cbsim
