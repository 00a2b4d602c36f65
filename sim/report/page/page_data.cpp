#include "cbsim/sim/report/page/page_data.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/job_story.hpp"
#include "cbsim/sim/report/page/markup.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace cbsim {
namespace {

/// A run's stories, each as its task, job and cause, and then a label, a time and a culprit for
/// each part. Texts are positions in one list, and none is -1.
class StoryData {
public:
    StoryData(const DrawnRun& run, const std::vector<const Excerpt*>& excerpts) : run_{run} {
        if (run.plan != nullptr) {
            diagnoser_.emplace(*run.plan, run.summary);
        }
        for (const Excerpt* excerpt : excerpts) {
            std::ranges::for_each(excerpt->stories, [&](const JobStory& story) { add(story); });
        }
    }

    [[nodiscard]] std::string members() const {
        return fmt::format(R"("texts":{},"stories":[{}])", Json{texts_}.compact(),
                           fmt::join(stories_, ","));
    }

private:
    void add(const JobStory& story) {
        const Cause cause = diagnoser_ ? diagnoser_->cause_of(story) : Cause::None;
        std::string text = fmt::format(
            "[{},{},{}", index_of(story.end.task), story.end.job->index,
            cause == Cause::None ? -1
                                 : place_of(describe(cause, story, *run_.setup, run_.summary)));
        for (const TimePart& part : parts_of(story.response, *run_.setup)) {
            text += fmt::format(",{},{},{}", place_of(part.label), part.time.ns(),
                                part.culprit ? static_cast<std::int64_t>(*part.culprit) : -1);
        }
        stories_.push_back(text + ']');
    }

    std::ptrdiff_t place_of(const std::string& text) {
        const auto [entry, is_new] = places_.emplace(text, std::ssize(texts_));
        if (is_new) {
            texts_.push_back(text);
        }
        return entry->second;
    }

    const DrawnRun& run_;
    std::optional<Diagnoser> diagnoser_;
    std::vector<std::string> stories_;
    std::vector<std::string> texts_;
    std::map<std::string, std::ptrdiff_t> places_;
};

/// Its latency, and for each stage a task, a job, a response time and a time for each Doing.
std::string chain_data(const ChainStory& chain) {
    std::string text = fmt::format("[{}", chain.latency().ns());
    for (const ChainStage& stage : chain.stages) {
        text += fmt::format(",[{},{},{}", index_of(stage.task), stage.job.index,
                            (stage.finish - stage.job.release).ns());
        for (const Duration time : stage.time) {
            text += fmt::format(",{}", time.ns());
        }
        text += ']';
    }
    return text + ']';
}

// Flat lists of numbers, with times counted from the excerpt's start. model.js names the columns.
std::string excerpt_data(const Excerpt& excerpt) {
    std::vector<std::int64_t> spans;
    std::vector<std::int64_t> marks;
    std::vector<std::int64_t> budgets;
    const auto number = [](auto id) { return static_cast<std::int64_t>(id); };
    for (const Span& span : excerpt.spans) {
        spans.insert(spans.end(),
                     {number(span.task), number(span.state), (span.from - excerpt.from).ns(),
                      (span.to - span.from).ns(),
                      span.state == Doing::Blocked ? number(span.resource) : number(span.cpu)});
    }
    for (const auto& [kind, task, at, job] : excerpt.marks) {
        marks.insert(marks.end(),
                     {number(task), number(kind), (at - excerpt.from).ns(), number(job.index),
                      kind == EventKind::Run ? 0 : (at - job.release).ns(),
                      job.deadline == Instant::never() ? 0 : (job.deadline - job.release).ns()});
    }
    for (const auto& [task, at, state] : excerpt.budgets) {
        budgets.insert(budgets.end(), {number(task), (at - excerpt.from).ns(), state.budget.ns(),
                                       (state.deadline - at).ns()});
    }
    std::vector<std::int64_t> holds;
    for (const auto& [task, lock, from, to] : excerpt.holds) {
        holds.insert(holds.end(),
                     {number(task), number(lock), (from - excerpt.from).ns(), (to - from).ns()});
    }
    std::vector<std::int64_t> wake_ups;
    for (const auto& [by, task, at] : excerpt.wake_ups) {
        wake_ups.insert(wake_ups.end(), {number(by), number(task), (at - excerpt.from).ns()});
    }
    std::vector<std::string> chains;
    std::ranges::transform(excerpt.chains, std::back_inserter(chains), chain_data);
    return fmt::format(
        R"({{"from":{},"to":{},"spans":[{}],"marks":[{}],"budgets":[{}],"holds":[{}],"wakeUps":[{}],"chains":[{}]}})",
        excerpt.from.ns(), excerpt.to.ns(), fmt::join(spans, ","), fmt::join(marks, ","),
        fmt::join(budgets, ","), fmt::join(holds, ","), fmt::join(wake_ups, ","),
        fmt::join(chains, ","));
}

/// Each has its name cut for a wide and for a narrow window, if it is too long for them.
Json tasks_data(const DrawnRun& run, const std::vector<std::size_t>& rows) {
    const Setup& setup = *run.setup;
    std::vector<std::string> names;
    std::ranges::transform(setup.tasks, std::back_inserter(names), &PlacedTask::name);
    const std::vector<std::string> wide = distinct_labels(names, 32);
    const std::vector<std::string> narrow = distinct_labels(names, 16);
    return Json::array_of(rows, [&](std::size_t index) {
        const PlacedTask& task = setup.tasks[index];
        const auto& reservation = task.scheduling.reservation;
        const Duration runtime =
            reservation
                ? reservation->adaptive.value_or(Adaptation{.max = reservation->runtime}).max
                : 0_ns;
        Json json = Json::object(
            {{"id", index},
             {"name", printable(task.name)},
             {"runtime", setup.kernel ? 0_ns : runtime},
             {"allMisses",
              index < run.summary.tasks.size() ? run.summary.tasks[index].misses : 0}});
        if (narrow[index] != printable(task.name)) {
            json.set("wideName", wide[index]).set("narrowName", narrow[index]);
        }
        return json;
    });
}

std::string run_data(const DrawnRun& run, std::vector<std::size_t> rows) {
    const Setup& setup = *run.setup;
    std::erase_if(rows, [&](std::size_t task) {
        return task >= setup.tasks.size() || !run.timeline->keeps(id_at<TaskId>(task));
    });
    std::vector<const Excerpt*> all;
    std::vector<std::string> excerpts;
    for (const Excerpt& excerpt : run.timeline->excerpts()) {
        all.push_back(&excerpt);
        excerpts.push_back(excerpt_data(excerpt));
    }
    std::vector<std::string> close_ups;
    for (const std::size_t task : run.timeline->is_whole() ? std::vector<std::size_t>{} : rows) {
        for (const Excerpt* excerpt : run.timeline->close_ups(id_at<TaskId>(task))) {
            all.push_back(excerpt);
            close_ups.push_back(fmt::format("[{},{}]", task, excerpt_data(*excerpt)));
        }
    }
    const bool has_switches = !setup.kernel || setup.kernel->has_switches;
    return fmt::format(
        R"({{"label":{},"cpus":{},"tasks":{},"resources":{},{},"excerpts":[{}],"closeUps":[{}]}})",
        Json{printable(run.label)}.compact(), has_switches ? setup.platform.cpus : 0,
        tasks_data(run, rows).compact(),
        Json::array_of(setup.resources, [](const Resource& resource) { return describe(resource); })
            .compact(),
        StoryData{run, all}.members(), fmt::join(excerpts, ",\n"), fmt::join(close_ups, ",\n"));
}

}  // namespace

std::string page_data(const Scene& scene) {
    const std::vector<std::size_t> rows = scene.rows({SIZE_MAX});
    std::vector<std::string> parts;
    for (const DrawnRun& run : scene.runs) {
        parts.push_back(run_data(run, rows));
    }
    const Window window = scene.opening_window();
    std::string job = "null";
    if (const DrawnRun* worst = scene.window ? nullptr : scene.worst_run()) {
        const Event& miss = *worst->timeline->worst_miss();
        job = fmt::format("[{},{},{}]", worst - scene.runs.data(), index_of(miss.task),
                          miss.job->index);
    }
    const auto as_text = [](const auto& name) { return std::string_view{name}; };
    return script_safe(fmt::format(
        R"({{"window":[{},{}],"isWindowChosen":{},"job":{},"search":{},"command":{},"explainCommand":{},)"
        R"("mostStages":{},"palette":{},"kinds":{},"runs":[{}]}})",
        window.from.ns(), window.to.ns(), scene.window.has_value(), job,
        Json{printable(scene.tasks.search)}.compact(), Json{printable(scene.command)}.compact(),
        Json{printable(scene.explain_command)}.compact(), Timeline::kMostStages,
        Json::array_of(kPalette, as_text).compact(),
        Json::array_of(kSpellings<EventKind>, as_text).compact(), fmt::join(parts, ",\n")));
}

}  // namespace cbsim
