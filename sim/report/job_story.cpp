#include "cbsim/sim/report/job_story.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

/// The longest first.
std::vector<TimePart> blockers_of(const Breakdown& time, const Setup& setup) {
    std::vector<TimePart> blockers;
    for (const auto& [cause, waited] : time.blocked) {
        const auto [resource, holder] = cause;
        blockers.push_back(
            {describe(setup.resources[index_of(resource)]) +
                 (holder ? ", held by " + printable(setup.tasks[index_of(*holder)].name) : ""),
             waited, holder});
    }
    std::ranges::stable_sort(blockers, std::greater{}, &TimePart::time);
    return blockers;
}

std::string blocking_sentence(Cause cause, const JobStory& story, const Setup& setup) {
    const Breakdown& time = story.backlog;
    const std::string blocked =
        fmt::format("was blocked for {}{}, longest on {}", brief(time.all_blocked()),
                    story.response.behind_own_jobs > 0_ns ? " with the jobs before it" : "",
                    blockers_of(time, setup).front().label);
    if (cause == Cause::Blocking) {
        return "The job " + blocked + ".";
    }
    return fmt::format("Priority inversion: the job {}. For {} of that time the holder itself {}.",
                       blocked, brief(std::max(time.holder_waited, time.holder_throttled)),
                       time.holder_waited >= time.holder_throttled ? "waited behind other tasks"
                                                                   : "was throttled");
}

/// The tasks that the job waited behind and that pass `test`, the longest wait first.
std::string rivals_where(const JobStory& story, const Setup& setup, auto test) {
    std::vector<std::string> names;
    for (const auto& [id, time] : rivals_of(story.backlog)) {
        if (const PlacedTask& rival = setup.tasks[index_of(id)]; test(rival.scheduling)) {
            names.push_back(printable(rival.name));
        }
    }
    return listed(names);
}

std::string fair_server_sentence(const JobStory& story, const Setup& setup) {
    const Duration own = story.response.behind_fair_server;
    const Duration earlier = story.backlog.behind_fair_server - own;
    std::vector<std::string> losses;
    if (own > 0_ns) {
        losses.push_back(brief(own) + " from this job");
    }
    if (earlier > 0_ns) {
        losses.push_back(brief(earlier) + " from the jobs queued before it");
    }
    return fmt::format(
        "The fair server took {}, to run {}. When ordinary tasks starve, Linux gives them {} in "
        "every {}, ahead of every priority.",
        listed(losses),
        rivals_where(story, setup, [](const Scheduling& one) { return is_ordinary(one.policy); }),
        brief(setup.platform.fair_server_runtime), brief(setup.platform.fair_server_period));
}

std::string priority_sentence(const JobStory& story, const Setup& setup,
                              const std::string& rivals) {
    const Scheduling& own = setup.tasks[index_of(story.end.task)].scheduling;
    const auto main_rival = rivals_of(story.backlog).front().first;
    const Scheduling& theirs = setup.tasks[index_of(main_rival)].scheduling;
    if (has_priority(own.policy) && is_ordered_by_deadline(theirs.policy)) {
        return "The job waited behind " + rivals +
               ". Tasks that are scheduled by deadline run before every priority.";
    }
    if (is_less_urgent(theirs, own)) {
        return "The job waited behind " + rivals + ".";
    }
    return (is_less_urgent(own, theirs) ? "The task's priority is too low"
                                        : "The task shares its priority with others") +
           (": the job waited behind " + rivals + ".");
}

}  // namespace

std::vector<std::pair<TaskId, Duration>> rivals_of(const Breakdown& time) {
    std::vector<std::pair<TaskId, Duration>> rivals{time.waiting.begin(), time.waiting.end()};
    std::ranges::stable_sort(rivals, std::greater{}, &std::pair<TaskId, Duration>::second);
    return rivals;
}

std::vector<TimePart> parts_of(const Breakdown& time, const Setup& setup) {
    constexpr std::size_t kMostRivals = 8;
    std::vector<TimePart> parts{{"running", time.running}, {"throttled", time.throttled}};
    const auto rivals = rivals_of(time);
    Duration rest = time.all_waiting();
    for (const auto& [rival, waited] :
         std::span{rivals}.first(std::min(rivals.size(), kMostRivals))) {
        parts.push_back(
            rival == kOutsider
                ? TimePart{"waiting, throttled, or behind other threads", waited}
                : TimePart{"waiting behind " + printable(setup.tasks[index_of(rival)].name), waited,
                           rival});
        rest -= waited;
    }
    parts.push_back({fmt::format("waiting behind {} more", rivals.size() - kMostRivals), rest});
    for (const TimePart& blocker : blockers_of(time, setup)) {
        parts.push_back({"blocked on " + blocker.label, blocker.time, blocker.culprit});
    }
    parts.insert(parts.end(), {{"behind its own earlier jobs", time.behind_own_jobs},
                               {"asleep", time.asleep},
                               {"overhead", time.overhead},
                               {"wake-up latency", time.waking},
                               {"interrupted", time.interrupted}});
    std::erase_if(parts, [](const TimePart& part) { return part.time <= 0_ns; });
    return parts;
}

std::string describe(Cause cause, const JobStory& story, const Setup& setup,
                     const Summary& summary) {
    const PlacedTask& task = setup.tasks[index_of(story.end.task)];
    const Reservation reservation = task.scheduling.reservation.value_or(Reservation{});
    const std::string rivals = rivals_where(story, setup, [](const Scheduling&) { return true; });
    switch (cause) {
    case Cause::None:
        return "The job was not late.";
    case Cause::TooMuchWork:
        return fmt::format(
            "The work does not fit: even with no other task in the way, {} more than the {} until "
            "its deadline.",
            story.response.behind_own_jobs > 0_ns ? "the job and those queued before it need"
                                                  : "the job needs",
            brief(story.end.job->deadline - story.end.job->release));
    case Cause::Budget:
        return fmt::format(
            "The budget is too small: {} needed {}{}, and the reservation gives {} in every {}.",
            story.response.behind_own_jobs > 0_ns ? "the job and those queued before it"
                                                  : "the job",
            story.end.kind == EventKind::Finish ? "" : "over ", brief(story.backlog.running),
            brief(reservation.runtime), brief(reservation.period));
    case Cause::KeptDeadline:
        return fmt::format(
            "The wake-up check kept an old deadline: waking at {}, the task went on with only {} "
            "of its {} budget, and had to wait for the next period.",
            brief(story.last_wake_up->at.since_start()), brief(story.last_wake_up->server->budget),
            brief(reservation.runtime));
    case Cause::RtThrottling:
        return fmt::format(
            "RT throttling stopped the job: real-time tasks may use only {} in every {} of a CPU.",
            brief(setup.platform.rt_runtime), brief(setup.platform.rt_period));
    case Cause::Overheads:
        return fmt::format(
            "Overheads made the job late: switches, wake-ups and migrations took {}{}.",
            brief(story.backlog.overhead),
            story.backlog.throttled > 0_ns ? ", which its budget has no room for" : "");
    case Cause::Latency:
        return fmt::format("Wake-up latency made the job late: it took {} to become ready to run.",
                           brief(story.backlog.waking));
    case Cause::Interrupts:
        return fmt::format("Interrupts made the job late: they took {} while it had the CPU{}.",
                           brief(story.backlog.interrupted),
                           story.backlog.throttled > 0_ns && !setup.platform.interrupt_accounting
                               ? ", and its budget paid for them"
                               : "");
    case Cause::Overload:
        return fmt::format(
            "Overload: the tasks ask for more than {} can give, so the job waited behind {}.",
            counted(setup.domains[index_of(task.domain)].size(), "CPU"), rivals);
    case Cause::Dhall:
        return fmt::format(
            "Dhall's effect: the lighter {} had earlier deadlines and took every CPU at once. A "
            "task that needs {} of a CPU cannot make up for that wait.",
            rivals, percent(task.load.approximate()));
    case Cause::Suspension:
        return fmt::format(
            "The job slept, and when it woke at {} the wake-up check gave it a new budget with a "
            "later scheduling deadline, {}. So it waited behind {}.",
            brief(story.last_wake_up->at.since_start()),
            brief(story.last_wake_up->server->deadline.since_start()), rivals);
    case Cause::Priority:
        return priority_sentence(story, setup, rivals);
    case Cause::FairServer:
        return fair_server_sentence(story, setup);
    case Cause::RaisedHolder:
        return fmt::format(
            "The job waited behind the less urgent {}, whose priority was raised (by inheritance "
            "or a ceiling) while holding a lock.",
            rivals_where(story, setup, [&](const Scheduling& one) {
                return is_less_urgent(one, task.scheduling);
            }));
    case Cause::Unreserved:
        return fmt::format(
            "The job waited behind {}. Without a hard CBS reservation, nothing stops a task from "
            "taking time that others need.",
            rivals);
    case Cause::Blocking:
    case Cause::Inversion:
        return blocking_sentence(cause, story, setup);
    case Cause::Deadlock:
        return describe(*summary.deadlock, setup);
    case Cause::Overrun: {
        const auto [rival, time] = *std::ranges::max_element(
            story.overruns, {}, [](const auto& entry) { return entry.second; });
        return fmt::format(
            "{} overran its budget by {}: the kernel notices an empty budget only at the next "
            "tick, every {}.",
            printable(setup.tasks[index_of(rival)].name), brief(time), brief(setup.platform.tick));
    }
    case Cause::Competition:
        break;
    }
    return fmt::format("The job waited behind {}, whose scheduling deadlines came first.", rivals);
}

}  // namespace cbsim
