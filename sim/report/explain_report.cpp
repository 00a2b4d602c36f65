#include "cbsim/sim/report/explain_report.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

constexpr auto kCauseNames =
    words("none", "too-much-work", "budget", "kept-deadline", "rt-throttling", "overheads",
          "overload", "dhall", "suspension", "priority", "unreserved", "competition", "blocking",
          "inversion", "deadlock", "overrun");

using Rivals = std::vector<std::pair<std::string, Duration>>;

/// The longest first.
Rivals rivals_of(const Breakdown& time, const Setup& setup) {
    Rivals rivals;
    for (const auto& [task, waited] : time.waiting) {
        rivals.emplace_back(setup.tasks[index_of(task)].name, waited);
    }
    std::ranges::stable_sort(rivals, std::greater{}, &Rivals::value_type::second);
    return rivals;
}

/// Each as: lock "map", held by planner. The longest first.
Rivals blockers_of(const Breakdown& time, const Setup& setup) {
    Rivals blockers;
    for (const auto& [cause, waited] : time.blocked) {
        const auto [resource, holder] = cause;
        blockers.emplace_back(
            describe(setup.resources[index_of(resource)]) +
                (holder ? ", held by " + printable(setup.tasks[index_of(*holder)].name) : ""),
            waited);
    }
    std::ranges::stable_sort(blockers, std::greater{}, &Rivals::value_type::second);
    return blockers;
}

std::string blocking_sentence(const Explanation& found) {
    const Breakdown& time = found.story.backlog;
    const std::string blocked =
        fmt::format("was blocked for {}{}, longest on {}", brief(time.all_blocked()),
                    found.story.response.behind_own_jobs > 0_ns ? " with the jobs before it" : "",
                    blockers_of(time, found.plan.setup).front().first);
    if (found.cause == Cause::Blocking) {
        return "It " + blocked + ".";
    }
    return fmt::format("Priority inversion: it {}. For {} of that the holder {}.", blocked,
                       brief(std::max(time.holder_waited, time.holder_throttled)),
                       time.holder_waited >= time.holder_throttled ? "waited behind other tasks"
                                                                   : "was throttled");
}

std::string cause_sentence(const Explanation& found) {
    const JobStory& story = found.story;
    const Setup& setup = found.plan.setup;
    const PlacedTask& task = setup.tasks[index_of(story.end.task)];
    const Reservation reservation = task.scheduling.reservation.value_or(Reservation{});
    std::vector<std::string> names;
    for (const auto& rival : rivals_of(story.backlog, setup)) {
        names.push_back(printable(rival.first));
    }
    const std::string rivals = listed(names);
    switch (found.cause) {
    case Cause::None:
        return "It was not late.";
    case Cause::TooMuchWork:
        return fmt::format(
            "The work does not fit: with nothing in its way, {} it needs more than the {} that it "
            "has.",
            story.response.behind_own_jobs > 0_ns ? "with the jobs before it," : "even alone",
            brief(story.end.job->deadline - story.end.job->release));
    case Cause::Budget:
        return fmt::format(
            "The budget is too small: {} needed {}{}, and the reservation gives {} in every {}.",
            story.response.behind_own_jobs > 0_ns ? "it and the jobs before it" : "it",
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
            "RT throttling stopped it: real-time tasks had used their {} of the CPU's {}.",
            brief(setup.platform.rt_runtime), brief(setup.platform.rt_period));
    case Cause::Overheads:
        return fmt::format(
            "Overheads made it late: switches, wake-ups and migrations took {}{}.",
            brief(story.backlog.overhead),
            story.backlog.throttled > 0_ns ? ", which its budget has no room for" : "");
    case Cause::Overload:
        return fmt::format(
            "Overload: the tasks ask for more than {} can give, so it waited behind {}.",
            counted(setup.domains[index_of(task.domain)].size(), "CPU"), rivals);
    case Cause::Dhall:
        return fmt::format(
            "Dhall's effect: the lighter {} had earlier deadlines and took every CPU at once, and "
            "a task that needs {} of one cannot make that up.",
            rivals, percent(task.load.approximate()));
    case Cause::Suspension:
        return fmt::format(
            "Its sleep cost it its place: waking at {}, it failed the wake-up check and got the "
            "later deadline {}, so it waited behind {}.",
            brief(story.last_wake_up->at.since_start()),
            brief(story.last_wake_up->server->deadline.since_start()), rivals);
    case Cause::Priority:
        return fmt::format("Its priority is too low: it waited behind {}.", rivals);
    case Cause::Unreserved:
        return fmt::format("Nothing protects it from {}, which no CBS holds to a bandwidth.",
                           rivals);
    case Cause::Blocking:
    case Cause::Inversion:
        return blocking_sentence(found);
    case Cause::Deadlock:
        return describe(*found.summary.deadlock, setup);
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
    return fmt::format("It waited behind {}, whose scheduling deadlines came first.", rivals);
}

std::string headline(const Explanation& found) {
    const Event& end = found.story.end;
    const Job& job = *end.job;
    std::string fate = fmt::format("finished at {}", to_string(end.at));
    if (end.kind != EventKind::Finish) {
        fate = end.kind == EventKind::Drop ? "was dropped"
                                           : "had not finished at the end, " + to_string(end.at);
    }
    const std::string due =
        job.deadline == Instant::never() ? "" : ", due at " + to_string(job.deadline);
    return fmt::format("Job {} of {}, released at {}{}, {}{}.\n", job.index,
                       in_quotes(found.plan.setup.tasks[index_of(end.task)].name),
                       to_string(job.release), due, fate,
                       end.at > job.deadline ? ": " + brief(end.at - job.deadline) + " late" : "");
}

Table parts_table(const Breakdown& time, const Setup& setup) {
    constexpr std::size_t kMostRivals = 8;
    Table table{{{"", "where the time went", true}, {"", "time"}, {"", "share"}}, {}};
    const auto add = [&](const std::string& part, Duration length) {
        if (length > 0_ns) {
            table.rows.push_back(
                {part, to_string(length), percent(Bandwidth{length, time.total()}.approximate())});
        }
    };
    add("running", time.running);
    add("throttled", time.throttled);
    const Rivals rivals = rivals_of(time, setup);
    Duration rest = time.all_waiting();
    for (const auto& [name, waited] :
         std::span{rivals}.first(std::min(rivals.size(), kMostRivals))) {
        add("waiting behind " + name, waited);
        rest -= waited;
    }
    add(fmt::format("waiting behind {} more", rivals.size() - kMostRivals), rest);
    for (const auto& [blocker, waited] : blockers_of(time, setup)) {
        add("blocked on " + blocker, waited);
    }
    add("behind its own earlier jobs", time.behind_own_jobs);
    add("asleep", time.asleep);
    add("overhead", time.overhead);
    add("response time", time.total());
    return table;
}

struct StagePart {
    const char* title;
    const char* key;
    Doing doing;
};

constexpr std::array kStageParts{StagePart{"running", "running_ns", Doing::Running},
                                 StagePart{"waiting", "waiting_ns", Doing::Waiting},
                                 StagePart{"throttled", "throttled_ns", Doing::Throttled},
                                 StagePart{"blocked", "blocked_ns", Doing::Blocked},
                                 StagePart{"asleep", "asleep_ns", Doing::Asleep}};

Duration queued_for(const ChainStage& stage) {
    return stage.finish - stage.job.release -
           std::accumulate(stage.time.begin(), stage.time.end(), 0_ns);
}

std::string chain_report(const ChainStory& chain, const Setup& setup) {
    Table table{
        {{"", "stage", true}, {"", "job"}, {"", "time"}, {"", "share"}, {"of which", "queued"}},
        {}};
    for (const StagePart& part : kStageParts) {
        table.columns.push_back({"of which", part.title});
    }
    const auto add_row = [&](const std::string& name, const std::string& job, Duration time) {
        table.rows.push_back(
            {name, job, brief(time), percent(Bandwidth{time, chain.latency()}.approximate())});
    };
    if (const Duration join = chain.stages.front().job.release - chain.origin; join > 0_ns) {
        add_row("(an older source waits at a join)", "", join);
        table.rows.back().resize(table.columns.size());
    }
    for (const ChainStage& stage : chain.stages) {
        add_row(setup.tasks[index_of(stage.task)].name, std::to_string(stage.job.index),
                stage.finish - stage.job.release);
        table.rows.back().push_back(brief(queued_for(stage)));
        for (const StagePart& part : kStageParts) {
            table.rows.back().push_back(brief(stage.time[index_of(part.doing)]));
        }
    }
    return fmt::format(
        "\nJob {} of {} has a latency of {}, from {}:\n\n{}", chain.stages.back().job.index,
        in_quotes(setup.tasks[index_of(chain.stages.back().task)].name), to_string(chain.latency()),
        to_string(chain.origin), indented(render(table), 2));
}

Json chain_json(const ChainStory& chain, const Setup& setup) {
    const Json stages = Json::array_of(chain.stages, [&](const ChainStage& stage) {
        Json json = Json::object({{"task", setup.tasks[index_of(stage.task)].name},
                                  {"job", stage.job.index},
                                  {"response_ns", stage.finish - stage.job.release},
                                  {"queued_ns", queued_for(stage)}});
        for (const StagePart& part : kStageParts) {
            json.set(part.key, stage.time[index_of(part.doing)]);
        }
        return json;
    });
    return Json::object({{"latency_ns", chain.latency()},
                         {"origin_ns", chain.origin},
                         {"join_ns", chain.stages.front().job.release - chain.origin},
                         {"stages", stages}});
}

}  // namespace

std::string explain_report(const Explanation& explanation) {
    const JobStory& story = explanation.story;
    const std::uint64_t all_misses = total_of(explanation.summary).misses;
    std::string text = (all_misses == 0 ? "No job missed its deadline.\n" : "") +
                       headline(explanation) + '\n' +
                       indented(render(parts_table(story.response, explanation.plan.setup)), 2) +
                       '\n' + cause_sentence(explanation) + '\n';
    if (const auto& proposal = explanation.proposal) {
        text += fmt::format(
            "Proposal: {}.\nSimulated again, this job takes {}; its task misses {} instead of {}, "
            "and all tasks {} instead of {}.\n",
            proposal->change, brief(proposal->response), proposal->task_misses,
            explanation.summary.tasks[index_of(story.end.task)].misses, proposal->all_misses,
            all_misses);
    } else if (explanation.cause != Cause::None) {
        text += fmt::format(
            "None of the {} tried helps; {}.\n", counted(explanation.changes_tried, "change"),
            explanation.cause == Cause::Deadlock ? "have every task take these locks in one order"
                                                 : "the task needs less work or a later deadline");
    }
    return explanation.chain ? text + chain_report(*explanation.chain, explanation.plan.setup)
                             : text;
}

Json explanation_json(const Explanation& explanation) {
    const Event& end = explanation.story.end;
    const Breakdown& time = explanation.story.response;
    const auto& proposal = explanation.proposal;
    const Json waiting =
        Json::array_of(rivals_of(time, explanation.plan.setup), [](const auto& rival) {
            return Json::object({{"task", rival.first}, {"time_ns", rival.second}});
        });
    const Setup& setup = explanation.plan.setup;
    const Json blocked = Json::array_of(time.blocked, [&](const auto& entry) {
        const Resource& resource = setup.resources[index_of(entry.first.first)];
        const std::optional<TaskId> holder = entry.first.second;
        return Json::object(
            {{name_of(resource.kind), resource.name},
             {"holder", holder ? Json{setup.tasks[index_of(*holder)].name} : Json{}},
             {"time_ns", entry.second}});
    });
    return Json::object(
        {{"task", explanation.plan.setup.tasks[index_of(end.task)].name},
         {"job", end.job->index},
         {"release_ns", end.job->release},
         {"deadline_ns", end.job->deadline == Instant::never() ? Json{} : Json{end.job->deadline}},
         {"finished", end.kind == EventKind::Finish},
         {"missed", is_miss(end)},
         {"response_ns", end.at - end.job->release},
         {"parts", Json::object({{"running_ns", time.running},
                                 {"throttled_ns", time.throttled},
                                 {"waiting_ns", time.all_waiting()},
                                 {"behind_own_jobs_ns", time.behind_own_jobs},
                                 {"asleep_ns", time.asleep},
                                 {"blocked_ns", time.all_blocked()},
                                 {"overhead_ns", time.overhead}})},
         {"chain", explanation.chain ? chain_json(*explanation.chain, setup) : Json{}},
         {"blocked_on", blocked},
         {"waiting_behind", waiting},
         {"cause", kCauseNames[index_of(explanation.cause)]},
         {"explanation", cause_sentence(explanation)},
         {"proposal", proposal ? Json::object({{"change", proposal->change},
                                               {"response_ns", proposal->response},
                                               {"task_misses", proposal->task_misses},
                                               {"all_misses", proposal->all_misses}})
                               : Json{}}});
}

}  // namespace cbsim
