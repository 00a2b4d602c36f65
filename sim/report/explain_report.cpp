#include "cbsim/sim/report/explain_report.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/report/job_story.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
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

Table parts_table(const Breakdown& time, const Setup& setup) {
    Table table{{{"", "where the time went", true}, {"", "time"}, {"", "share"}}, {}};
    std::vector<TimePart> parts = parts_of(time, setup);
    parts.push_back({"response time", time.total()});
    for (const TimePart& part : parts) {
        table.rows.push_back(
            {part.label, to_string(part.time),
             percent(Bandwidth{part.time, std::max(time.total(), 1_ns)}.approximate())});
    }
    return table;
}

std::string cause_sentence(const Explanation& found) {
    return describe(found.cause, found.story, found.plan.setup, found.summary);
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

std::string chain_report(const ChainStory& chain, const Setup& setup) {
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
        add_row("(an older source waits at a join)", "", join);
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
