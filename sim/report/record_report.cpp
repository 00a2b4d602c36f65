#include "cbsim/sim/report/record_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <array>

namespace cbsim {
namespace {

struct ReasonWords {
    const char* key;
    const char* text;
};

ReasonWords words_for(Unreserved reason) {
    constexpr std::array<ReasonWords, 5> kWords{{{"hardly-runs", "hardly runs"},
                                                 {"no-rhythm", "has no rhythm"},
                                                 {"never-sleeps", "hardly ever sleeps"},
                                                 {"one-off", "has only one-off work"},
                                                 {"kernel", "belongs to the kernel"}}};
    return kWords.at(static_cast<std::size_t>(reason));
}

std::optional<std::string> source_of(const Task& task, const Scenario& scenario) {
    const std::vector<TaskId>& after = task.workload->after;
    return after.empty() ? std::nullopt
                         : std::optional{scenario.tasks[index_of(after.front())].name};
}

Table recorded_tasks_table(const RecordedProgram& recorded) {
    Table table{{{"", "task", true},
                 {"", "policy", true},
                 {"", "jobs"},
                 {"", "period"},
                 {"", "deadline"},
                 {"execution time", "shortest"},
                 {"execution time", "longest"},
                 {"", "", true}},
                {}};
    for (std::size_t index = 0; index < recorded.origins.size(); ++index) {
        const Task& task = recorded.scenario.tasks[index];
        const TaskOrigin& origin = recorded.origins[index];
        const Workload& workload = *task.workload;
        const auto source = source_of(task, recorded.scenario);
        const auto period = fixed_period(workload);
        std::vector<std::string> notes;
        if (source) {
            notes.push_back("after " + *source);
        }
        if (origin.ids.size() > 1) {
            notes.push_back(counted(origin.ids.size(), "life", "lives"));
        }
        table.rows.push_back(
            {task.name, task.thread->present ? describe(*task.thread->present) : "-",
             std::to_string(origin.jobs), period ? to_string(*period) : "varies",
             (workload.is_deadline_assumed ? "assumed " : "") + brief(*workload.deadline),
             brief(origin.shortest), brief(origin.longest), listed(notes)});
    }
    return table;
}

Table unreserved_table(const RecordedProgram& recorded) {
    constexpr std::size_t kMostRows = 12;
    Table table{{{"", "thread", true}, {"", "id"}, {"", "CPU"}, {"", "why", true}}, {}};
    std::map<Unreserved, std::vector<std::string>> others;
    for (const UnreservedThread& thread : recorded.unreserved) {
        const bool stands_out =
            thread.reason != Unreserved::HardlyRuns && thread.reason != Unreserved::OfTheKernel;
        if ((stands_out && table.rows.size() < kMostRows) ||
            recorded.unreserved.size() <= kMostRows) {
            table.rows.push_back({thread.name, std::to_string(thread.id),
                                  fmt::format("{:.1f}%", thread.load * 100),
                                  words_for(thread.reason).text});
        } else {
            others[thread.reason].push_back(thread.name);
        }
    }
    for (const auto& [reason, names] : others) {
        table.rows.push_back({counted(names.size(), "other"), "", "",
                              fmt::format("{}: {}", words_for(reason).text, listed(names))});
    }
    if (recorded.forgotten_threads > 0) {
        table.rows.push_back(
            {counted(recorded.forgotten_threads, "other"), "", "", "lived only briefly"});
    }
    return table;
}

}  // namespace

void add_unreserved(Document& document, const RecordedProgram& recorded) {
    if (const Table table = unreserved_table(recorded); !table.rows.empty()) {
        document.blocks.emplace_back(
            "These threads get no reservation. To give one a reservation, add --period "
            "THREAD=TIME.");
        document.blocks.emplace_back(table);
    }
}

Document record_document(const RecordedProgram& recorded) {
    Document document;
    document.verdict = fmt::format("Recorded {} in {}.", counted(recorded.origins.size(), "task"),
                                   brief(recorded.length));
    document.blocks.emplace_back(recorded_tasks_table(recorded));
    add_unreserved(document, recorded);
    std::vector<std::string> trimmed_jobs;
    for (std::size_t index = 0; index < recorded.origins.size(); ++index) {
        if (const auto& longest = recorded.origins[index].longest_at_edge) {
            trimmed_jobs.push_back(fmt::format("{} of {}", brief(*longest),
                                               printable(recorded.scenario.tasks[index].name)));
        }
    }
    if (!trimmed_jobs.empty()) {
        document.blocks.emplace_back(
            "Long jobs at start-up or exit were left out: " + listed(trimmed_jobs) + '.');
    }
    if (std::ranges::any_of(recorded.scenario.tasks,
                            [](const Task& task) { return task.workload->is_deadline_assumed; })) {
        document.blocks.emplace_back(
            "A trace shows no deadlines, so each job, and each whole chain, is assumed to be due "
            "within its period. To state a deadline, add --deadline THREAD=TIME.");
    }
    return document;
}

Json record_json(const RecordedProgram& recorded) {
    Json tasks = Json::array();
    for (std::size_t index = 0; index < recorded.origins.size(); ++index) {
        const Task& task = recorded.scenario.tasks[index];
        const TaskOrigin& origin = recorded.origins[index];
        tasks.push(
            Json::object({{"name", task.name},
                          {"jobs", origin.jobs},
                          {"period_ns", fixed_period(*task.workload)},
                          {"after", source_of(task, recorded.scenario)},
                          {"shortest_ns", origin.shortest},
                          {"longest_ns", origin.longest},
                          {"deadline_ns", task.workload->deadline},
                          {"deadline_assumed", task.workload->is_deadline_assumed},
                          {"ids", Json::array_of(origin.ids, [](int id) { return Json{id}; })}}));
    }
    const auto unreserved_json = [](const UnreservedThread& thread) {
        return Json::object({{"name", thread.name},
                             {"id", thread.id},
                             {"reason", words_for(thread.reason).key},
                             {"load", thread.load}});
    };
    return Json::object({{"tasks", tasks},
                         {"unreserved", Json::array_of(recorded.unreserved, unreserved_json)},
                         {"brief_threads", recorded.forgotten_threads},
                         {"duration_ns", recorded.length}});
}

std::string describe_no_task(const RecordedProgram& recorded) {
    std::string text =
        "no thread has a rhythm of three jobs or more; record for longer, or state a period with "
        "--period THREAD=TIME";
    for (const std::string& warning : recorded.scenario.warnings) {
        text += ". Also, " + warning;
    }
    const Table table = unreserved_table(recorded);
    if (!table.rows.empty()) {
        text += ":\n" + indented(render(table), 2);
        text.erase(text.find_last_not_of(" \n") + 1);
    }
    return text;
}

}  // namespace cbsim
