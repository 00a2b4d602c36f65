#include "cbsim/sim/study/experiment/sweep/row.hpp"

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/text/lookup.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario/scenario_source.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/study/experiment/generator.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::sweep {
namespace {

using Type = JsonNode::Type;

/// One value from each axis.
std::vector<const JsonNode*> point_of(const Study& study, std::uint64_t row) {
    std::vector<const JsonNode*> point(study.axes.size());
    std::uint64_t rest = row / study.replications;
    for (std::size_t i = point.size(); i-- > 0;) {
        const std::vector<JsonNode>& values = study.axes[i].values;
        point[i] = &values[rest % values.size()];
        rest /= values.size();
    }
    return point;
}

std::vector<Setting> with_axes(std::vector<Setting> values, Axis::Kind kind, const Study& study,
                               std::uint64_t row) {
    const std::vector<const JsonNode*> point = point_of(study, row);
    for (std::size_t i = 0; i < point.size(); ++i) {
        if (study.axes[i].kind == kind) {
            values.push_back({study.axes[i].key, value_text(*point[i]), {}});
        }
    }
    return values;
}

// Every point has the same seeds, so that points differ by their settings and not by chance.
std::uint64_t seed_of(const Study& study, std::uint64_t row) {
    std::uint64_t first = study.seed;
    for (const Setting& setting : with_axes(study.settings, Axis::Kind::Setting, study, row)) {
        if (find_setting(setting.key).key == "seed") {
            first = parse_count(setting.value, 0, UINT64_MAX);
        }
    }
    return first + row % study.replications;
}

void set_path(JsonNode& owner, std::span<const std::string_view> path, const JsonNode& value) {
    JsonNode* node = &owner;
    for (const std::string_view key : path) {
        if (node->type == Type::Array && !node->children.empty()) {
            node = &node->children[parse_count(key, 0, node->children.size() - 1)];
        } else if (JsonNode* member = node->find(key)) {
            node = member;
        } else {
            node->type = Type::Object;
            node = &node->set(key, {});
        }
    }
    node->type = value.type;
    node->text = value.text;
    node->children = value.children;
}

// The key is tasks.NAME.KEY..., and a name may hold dots.
void set_task_parameter(JsonNode& root, const Axis& axis, const JsonNode& value) {
    constexpr std::size_t kDeepest = 8;
    const std::string_view target = std::string_view{axis.key}.substr(axis.key.find('.') + 1);
    JsonNode* tasks = root.find("tasks");
    bool found = false;
    for (std::size_t i = 0; tasks != nullptr && i < tasks->children.size(); ++i) {
        const JsonNode* given = tasks->children[i].find("name");
        const std::string name = given != nullptr ? given->text : fmt::format("task{}", i);
        const std::string prefix = target.starts_with("*.") ? "*." : name + '.';
        if (target.starts_with(prefix)) {
            const std::vector<std::string_view> path = split(target.substr(prefix.size()), ".");
            if (!path.empty() && path.size() <= kDeepest) {
                set_path(tasks->children[i], path, value);
                found = true;
            }
        }
    }
    if (!found) {
        throw InputError{"the axis " + in_quotes(axis.key) +
                         " names no task's key; write tasks.NAME.KEY, or tasks.*.KEY for all"};
    }
}

class Results {
public:
    void set(Column column, std::string text) { cells_[index_of(column)] = std::move(text); }
    void set(Column column, std::optional<std::uint64_t> count) {
        set(column, count ? std::to_string(*count) : std::string{});
    }
    void set(Column column, Duration time) { set(column, std::to_string(time.ns())); }
    void set_flag(Column column, bool holds) { set(column, std::string{holds ? "1" : "0"}); }
    void set_status(const char* status, std::string_view message) {
        set(Column::Status, status);
        set(Column::Message, std::string{message});
    }

    [[nodiscard]] const auto& cells() const { return cells_; }

private:
    std::array<std::string, kResultColumns.size()> cells_;
};

void add_simulation(const TaskSummary& task, Results& results) {
    results.set(Column::Released, task.released);
    results.set(Column::Finished, task.finished);
    results.set(Column::Misses, task.misses);
    results.set(Column::MaxResponse,
                std::max(task.response ? task.response->max : 0_ns, task.longest_unfinished));
    results.set(Column::MaxTardiness, task.max_tardiness);
    results.set(Column::Preemptions, task.preemptions);
    results.set(Column::Migrations, task.migrations);
    results.set(Column::Throttles, task.throttles);
    if (task.latency) {
        results.set(Column::MeanLatency, task.latency->mean);
        results.set(Column::MaxLatency, task.latency->max);
    }
    results.set(Column::Overflows, task.overflows);
}

/// False if it was stopped.
bool measure(const Study& study, const Plan& plan, const std::function<bool(Instant)>& keep_going,
             Results& results) {
    const auto watched =
        study.task ? std::optional{index_of(find_task(plan.scenario, *study.task))} : std::nullopt;
    double load = 0;
    for (const PlacedTask& task : plan.setup.tasks) {
        load += task.load.approximate();
    }
    results.set(Column::Load, fmt::format("{:.6f}", load));
    results.set_flag(Column::Admitted,
                     std::ranges::none_of(plan.admission, [](const Admission& one) {
                         return one.refused.has_value();
                     }));
    if (const Task* task = analysis::first_unanalysed(plan.scenario);
        task != nullptr && study.analyzes) {
        results.set_status("ok", fmt::format("the analysis does not cover policy {}",
                                             descriptor_of(task->scheduling.policy).name));
    } else if (study.analyzes) {
        const analysis::Analysis found = analysis::analyze(plan, {.stochastic = false});
        const auto answer = watched ? found.tasks[*watched].guaranteed : found.schedulable;
        results.set_flag(Column::Schedulable, answer == analysis::Answer::Yes);
        results.set_status(
            "ok", answer == analysis::Answer::Undecided ? "the analysis is undecided" : "");
    }
    if (study.simulates) {
        const Summary summary = simulate(plan, {.keep_going = keep_going});
        add_simulation(watched ? summary.tasks[*watched] : total_of(summary), results);
        return !summary.interrupted;
    }
    return true;
}

}  // namespace

Scenario scenario_of(const Study& study, std::uint64_t row) {
    const std::uint64_t seed = seed_of(study, row);
    ScenarioSource source{.document = {.name = "the generated set"}};
    if (study.scenario) {
        source = study.scenario->source();
    } else {
        source.document.root =
            generate(make_generator(with_axes(study.generator, Axis::Kind::Generator, study, row)),
                     seed)
                .node();
    }
    const std::vector<const JsonNode*> point = point_of(study, row);
    for (std::size_t i = 0; i < point.size(); ++i) {
        if (study.axes[i].kind == Axis::Kind::Task) {
            set_task_parameter(source.document.root, study.axes[i], *point[i]);
        }
    }
    std::vector<Setting> settings = with_axes(study.settings, Axis::Kind::Setting, study, row);
    settings.push_back({"seed", std::to_string(seed), {}});
    Scenario scenario = ScenarioFile{std::move(source)}.resolve(settings);
    if (study.task) {
        find_task(scenario, *study.task);
    }
    return scenario;
}

Header header_of(const Study& study) {
    Header header{.has_chains = study.has_chains};
    for (const Axis& axis : study.axes) {
        header.axes.push_back(axis.key);
    }
    return header;
}

// Warnings of one kind begin with the same words.
void RowWarnings::add(std::uint64_t row, const std::string& warning) {
    constexpr std::size_t kLettersCompared = 16;
    const std::lock_guard lock{mutex_};
    Kind& kind = kinds_[warning.substr(0, kLettersCompared)];
    kind = {std::min(row, kind.first_row), row < kind.first_row ? warning : kind.text,
            kind.count + 1};
}

std::vector<std::string> RowWarnings::lines() const {
    std::vector<std::string> all;
    for (const auto& [start, kind] : kinds_) {
        all.push_back(fmt::format(
            "row {}{}: {}", kind.first_row,
            kind.count > 1 ? fmt::format(", and {} more like it", kind.count - 1) : "", kind.text));
    }
    return all;
}

std::optional<std::string> run_row(const Study& study, std::uint64_t row,
                                   const std::function<bool(Instant)>& keep_going,
                                   RowWarnings& warnings) {
    Results results;
    results.set(Column::Replication, row % study.replications);
    results.set(Column::Seed, seed_of(study, row));
    results.set(Column::Status, "ok");
    bool is_analysed = study.analyzes;
    try {
        Scenario scenario = scenario_of(study, row);
        is_analysed = is_analysed && analysis::first_unanalysed(scenario) == nullptr;
        const Plan plan = make_plan(std::move(scenario));
        for (const std::string& warning : plan.warnings) {
            if (std::ranges::count(study.warnings, warning) == 0) {
                warnings.add(row, warning);
            }
        }
        if (!measure(study, plan, keep_going, results)) {
            return std::nullopt;
        }
    } catch (const Refusal& refusal) {
        results.set_status("refused", refusal.what());
        results.set_flag(Column::Admitted, false);
        if (is_analysed) {
            results.set_flag(Column::Schedulable, false);
        }
    } catch (const Error& error) {
        results.set_status("error", error.what());
    }
    Row whole{study.fingerprint, row, study.rows()};
    for (const JsonNode* value : point_of(study, row)) {
        whole.point.push_back(value_text(*value));
    }
    whole.results.assign(results.cells().begin(),
                         results.cells().begin() + std::ssize(result_columns(study.has_chains)));
    return line_of(whole);
}

}  // namespace cbsim::sweep
