#include "cbsim/sim/report/explain_report.hpp"

#include "cbsim/core/analysis/sizing.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/job_story.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

constexpr auto kCauseNames = words(
    "none", "too-much-work", "budget", "kept-deadline", "rt-throttling", "overheads", "overload",
    "dhall", "suspension", "priority", "unreserved", "competition", "blocking", "inversion",
    "deadlock", "overrun", "fair-server", "raised-holder", "wakeup-latency", "interrupts");

/// In the order of `Cause`. Each follows the word "because".
constexpr std::array kCauseClauses{"",
                                   "it has more work than fits before its deadline",
                                   "its budget is too small",
                                   "it woke up with too little of its budget left",
                                   "RT throttling stopped it",
                                   "switches, wake-ups and migrations took too long",
                                   "the tasks need more than the CPUs can give",
                                   "lighter tasks took every CPU at once (Dhall's effect)",
                                   "it got a later scheduling deadline when it woke up",
                                   "other tasks ran before it",
                                   "tasks without a hard reservation took the CPU",
                                   "tasks with earlier scheduling deadlines ran first",
                                   "it was blocked by another task",
                                   "the task that blocked it could not run (priority inversion)",
                                   "it is in a deadlock",
                                   "another task overran its budget until the tick",
                                   "the fair server ran ordinary tasks first",
                                   "a less urgent task was raised above it while holding a lock",
                                   "it took too long to wake up",
                                   "interrupts took its CPU"};
static_assert(kCauseClauses.size() == kCauseNames.size());

Table parts_table(const Breakdown& time, const Setup& setup) {
    Table table{{{"", "where the time went", true}, {"", "time"}, {"", "share"}}, {}};
    std::vector<TimePart> parts = parts_of(time, setup);
    parts.push_back({"response time", time.total()});
    for (const TimePart& part : parts) {
        table.rows.push_back(
            {part.label, brief(part.time),
             percent(Bandwidth{part.time, std::max(time.total(), 1_ns)}.approximate())});
    }
    return table;
}

std::string cause_sentence(const Explanation& found) {
    return describe(found.cause, found.story, found.plan.setup, found.summary);
}

std::string fate_of(const Event& end) {
    const Job& job = *end.job;
    if (end.kind == EventKind::Drop) {
        return "was dropped at its deadline";
    }
    if (end.kind != EventKind::Finish) {
        return is_miss(end) ? "missed its deadline and did not finish in this run"
                            : "was still unfinished, and not yet due, when the run ended";
    }
    if (is_miss(end)) {
        return "was " + brief(end.at - job.deadline) + " late";
    }
    return "took " + brief(end.at - job.release) +
           (job.deadline == Instant::never()
                ? " and has no deadline"
                : " of the " + brief(job.deadline - job.release) + " that it had");
}

std::vector<std::string> explanation_wordings(const Explanation& found) {
    const Event& end = found.story.end;
    const std::string job =
        fmt::format("{} of {} {}", end.job->index,
                    short_name(found.plan.setup.tasks[index_of(end.task)].name), fate_of(end));
    if (found.cause != Cause::None) {
        return {fmt::format("Job {}, because {}", job, kCauseClauses.at(index_of(found.cause))),
                "Job " + job};
    }
    if (total_of(found.summary).misses == 0) {
        const std::string none = "No job missed its deadline in this run";
        return {none + "; job " + job, none};
    }
    return {"Job " + job + ", but other jobs missed their deadlines", "Job " + job};
}

std::string job_times(const Explanation& found) {
    const Event& end = found.story.end;
    const Job& job = *end.job;
    std::string fate = "finished at " + to_string(end.at);
    if (end.kind != EventKind::Finish) {
        fate = end.kind == EventKind::Drop
                   ? "was dropped"
                   : "was unfinished when the run ended at " + to_string(end.at);
    }
    return fmt::format(
        "Job {} of {} was released at {}{} and {}:", job.index,
        printable(found.plan.setup.tasks[index_of(end.task)].name), to_string(job.release),
        job.deadline == Instant::never() ? "" : ", was due at " + to_string(job.deadline) + ',',
        fate);
}

void add_remedy(Document& document, const Explanation& found) {
    const auto& proposal = found.proposal;
    if (!proposal) {
        document.blocks.insert(
            document.blocks.end(),
            {"", fmt::format("No change helped in simulation ({} tried). {}.", found.changes_tried,
                             found.cause == Cause::Deadlock
                                 ? "Have every task take these locks in the same order"
                                 : "Give the task less work or a later deadline")});
        return;
    }
    const Event& end = found.story.end;
    const std::string time = brief(found.story.response.total());
    const Table table{
        {{"", "in simulation", true},
         {"", "this job takes"},
         {"misses", short_name(found.plan.setup.tasks[index_of(end.task)].name)},
         {"misses", "all tasks"}},
        {{"as it is", end.kind == EventKind::Finish ? time : "over " + time,
          std::to_string(found.summary.tasks[index_of(end.task)].misses),
          std::to_string(total_of(found.summary).misses)},
         {"with the change", brief(proposal->response), std::to_string(proposal->task_misses),
          std::to_string(proposal->all_misses)}}};
    document.blocks.insert(document.blocks.end(),
                           {"", "What helps: " + proposal->change + '.', table});
}

// No flag changes one task's reservation, so for that the next step is `size`.
std::string command_after_explaining(const Explanation& found, const Invocation& scenario) {
    const Event& end = found.story.end;
    const Task& task = found.plan.scenario.tasks[index_of(end.task)];
    if (found.proposal && found.proposal->scheduling) {
        const Invocation sizing = scenario.with("--task", task.name);
        const bool is_bounded = analysis::has_bounded_times(*task.workload);
        return (is_bounded ? sizing : sizing.with("--miss", "1%")).next("size");
    }
    if (found.proposal) {
        return scenario.with(found.proposal->settings).next("run");
    }
    return end.at > end.job->release
               ? scenario.with("--window", to_string(end.job->release) + ".." + to_string(end.at))
                     .next("run")
               : "";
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
                                 StagePart{"asleep", "asleep_ns", Doing::Asleep},
                                 StagePart{"waking", "waking_ns", Doing::Waking},
                                 StagePart{"interrupted", "interrupted_ns", Doing::Interrupted}};

Duration queued_for(const ChainStage& stage) {
    return stage.finish - stage.job.release -
           std::accumulate(stage.time.begin(), stage.time.end(), 0_ns);
}

void add_chain(Document& document, const ChainStory& chain, const Setup& setup) {
    Table table{
        {{"", "stage", true}, {"", "job"}, {"", "time"}, {"", "share"}, {"of which", "queued"}},
        {}};
    const auto parts =
        std::span{kStageParts}.first(kStageParts.size() - (has_delays(setup.platform) ? 0 : 2));
    for (const StagePart& part : parts) {
        table.columns.push_back({"of which", part.title});
    }
    const auto add_row = [&](const std::string& name, const std::string& job, Duration time) {
        table.rows.push_back(
            {name, job, brief(time), percent(Bandwidth{time, chain.latency()}.approximate())});
    };
    if (const Duration join = chain.stages.front().job.release - chain.origin; join > 0_ns) {
        add_row("(waiting for another input)", "", join);
        table.rows.back().resize(table.columns.size());
    }
    for (const ChainStage& stage : chain.stages) {
        add_row(setup.tasks[index_of(stage.task)].name, std::to_string(stage.job.index),
                stage.finish - stage.job.release);
        table.rows.back().push_back(brief(queued_for(stage)));
        for (const StagePart& part : parts) {
            table.rows.back().push_back(brief(stage.time[index_of(part.doing)]));
        }
    }
    document.blocks.insert(
        document.blocks.end(),
        {Document::Heading{fmt::format(
             "Job {} of {} ended {} after its chain started at {}:", chain.stages.back().job.index,
             printable(setup.tasks[index_of(chain.stages.back().task)].name),
             brief(chain.latency()), to_string(chain.origin))},
         table});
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

Document explain_document(const Explanation& explanation, const Invocation& scenario) {
    const Plan& plan = explanation.plan;
    const bool is_late = explanation.cause != Cause::None;
    Document document = headed(title_of(plan.scenario), explanation_wordings(explanation),
                               plan.scenario.assumptions, !is_late);
    if (is_late) {
        add_remedy(document, explanation);
    }
    document.blocks.insert(document.blocks.end(),
                           {Document::Heading{job_times(explanation)},
                            parts_table(explanation.story.response, plan.setup)});
    if (is_late) {
        document.blocks.emplace_back(cause_sentence(explanation));
    }
    if (explanation.chain) {
        add_chain(document, *explanation.chain, plan.setup);
    }
    document.next = command_after_explaining(explanation, scenario);
    return document;
}

Json explanation_json(const Explanation& explanation) {
    const Event& end = explanation.story.end;
    const Breakdown& time = explanation.story.response;
    const auto& proposal = explanation.proposal;
    const Json waiting = Json::array_of(rivals_of(time), [&](const auto& rival) {
        return Json::object({{"task", explanation.plan.setup.tasks[index_of(rival.first)].name},
                             {"time_ns", rival.second}});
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
                                 {"overhead_ns", time.overhead},
                                 {"waking_ns", time.waking},
                                 {"interrupted_ns", time.interrupted}})},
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
