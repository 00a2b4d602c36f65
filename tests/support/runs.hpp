#pragma once

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/observe/audit/audit.hpp"

#include <string>
#include <vector>

namespace cbsim::test {

using Times = std::vector<double>;

/// "cpus=2 rules=linux".
std::vector<Setting> settings(std::string_view assignments);

/// A scenario of 100 ms whose bare numbers are milliseconds. `tasks` is the inside of that list.
Scenario scenario_of(std::string_view tasks, std::string_view assignments = "");

/// The path of a file in the source tree.
std::string source_path(std::string_view relative);
Scenario workload(std::string_view name, std::string_view assignments = "");

struct Run {
    Plan plan;
    Summary summary;
    std::vector<Event> events;

    [[nodiscard]] std::vector<Event> events_of(std::size_t task, EventKind kind) const;
    /// In milliseconds.
    [[nodiscard]] Times times(std::size_t task, EventKind kind) const;
    [[nodiscard]] Times finishes(std::size_t task) const { return times(task, EventKind::Finish); }
    [[nodiscard]] const TaskSummary& task(std::size_t index) const {
        return summary.tasks.at(index);
    }
    [[nodiscard]] std::uint64_t misses() const { return total_of(summary).misses; }
};

/// Throws if the run does not pass the audit, so every test that runs anything checks that too.
Run run(Plan plan);
Run run(Scenario scenario);
Run run(std::string_view tasks, std::string_view assignments = "");

std::optional<Violation> audit_events(const Setup& setup, const std::vector<Event>& events);

/// A folder that is removed with its contents.
class Scratch {
public:
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    [[nodiscard]] std::string path(std::string_view name) const {
        return folder_ + '/' + std::string{name};
    }
    [[nodiscard]] std::string write(std::string_view name, std::string_view content) const;

private:
    std::string folder_;
};

}  // namespace cbsim::test
