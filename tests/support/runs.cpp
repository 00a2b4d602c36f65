#include "support/runs.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"

#include <cstdlib>
#include <filesystem>

namespace cbsim::test {
namespace {

class Collector final : public EventSink {
public:
    explicit Collector(std::vector<Event>& events) : events_{events} {}

    void record(const Event& event) override { events_.push_back(event); }

private:
    std::vector<Event>& events_;
};

}  // namespace

std::vector<Setting> settings(std::string_view assignments) {
    std::vector<Setting> all;
    for (const std::string_view assignment : split(assignments, " ")) {
        all.push_back(parse_setting(assignment, "--set"));
    }
    return all;
}

Scenario scenario_of(std::string_view tasks, std::string_view assignments) {
    const std::string text =
        R"({"time_unit": "ms", "duration": 100, "tasks": [)" + std::string{tasks} + "]}";
    return ScenarioFile::parse(text, "test.json").resolve(settings(assignments));
}

std::string source_path(std::string_view relative) {
    return CBSIM_SOURCE_DIR "/" + std::string{relative};
}

Scenario workload(std::string_view name, std::string_view assignments) {
    return ScenarioFile::open(source_path("workloads/" + std::string{name} + ".json"))
        .resolve(settings(assignments));
}

std::vector<Event> Run::events_of(std::size_t task, EventKind kind) const {
    std::vector<Event> found = events;
    std::erase_if(found, [&](const Event& event) {
        return event.kind != kind || index_of(event.task) != task;
    });
    return found;
}

Times Run::times(std::size_t task, EventKind kind) const {
    Times found;
    for (const Event& event : events_of(task, kind)) {
        found.push_back(static_cast<double>(event.at.ns()) / 1e6);
    }
    return found;
}

Run run(Plan plan) {
    Run result{.plan = std::move(plan)};
    Collector collector{result.events};
    result.summary = simulate(result.plan, {.sinks = {&collector}});
    if (const auto violation = audit_events(result.plan.setup, result.events)) {
        throw std::logic_error{violation->rule + " at " + to_string(violation->at) + ": " +
                               violation->explanation};
    }
    return result;
}

Run run(Scenario scenario) { return run(make_plan(std::move(scenario))); }

Run run(std::string_view tasks, std::string_view assignments) {
    return run(scenario_of(tasks, assignments));
}

std::optional<Violation> audit_events(const Setup& setup, const std::vector<Event>& events) {
    Audit audit{setup};
    for (const Event& event : events) {
        audit.record(event);
    }
    return audit.violation();
}

Scratch::Scratch() : folder_{std::filesystem::temp_directory_path() / "cbsim-test-XXXXXX"} {
    if (mkdtemp(folder_.data()) == nullptr) {
        throw std::runtime_error{"cannot make " + folder_};
    }
}

Scratch::~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
}

std::string Scratch::write(std::string_view name, std::string_view content) const {
    write_file(path(name), content);
    return path(name);
}

}  // namespace cbsim::test
