#pragma once

#include "support/naive_machine.hpp"

namespace cbsim::test {

/// The schedule that the engine's events describe, to be held against the naive simulator's.
class TracedSchedule {
public:
    explicit TracedSchedule(const Setup& setup)
        : setup_{setup}, occupants_(setup.platform.cpus), endings_(setup.tasks.size()) {}

    void apply(const Event& event) {
        if (event.kind == EventKind::Run) {
            occupants_[index_of(*event.cpu)] = &setup_.tasks[index_of(event.task)];
        } else if (event.kind == EventKind::Stop && event.detail != Detail::Ended) {
            occupants_[index_of(*event.cpu)] = nullptr;
        } else if (event.kind == EventKind::Finish || event.kind == EventKind::Drop) {
            endings_[index_of(event.task)].push_back(event.kind == EventKind::Drop ? -event.at.ns()
                                                                                   : event.at.ns());
        }
    }

    [[nodiscard]] std::optional<std::string> difference_from(const NaiveMachine& machine) const {
        const auto name = [](const PlacedTask* task) {
            return task != nullptr ? task->name : "nothing";
        };
        for (std::size_t cpu = 0; cpu < occupants_.size(); ++cpu) {
            const NaiveTask* own = machine.occupants[cpu];
            if (const PlacedTask* placed = own != nullptr ? own->placed : nullptr;
                placed != occupants_[cpu]) {
                return "CPU " + std::to_string(cpu) + " should run " + name(placed) + ", not " +
                       name(occupants_[cpu]);
            }
        }
        for (std::size_t task = 0; task < endings_.size(); ++task) {
            if (endings_[task] != machine.tasks[task].endings) {
                return "the jobs of " + setup_.tasks[task].name + " end differently";
            }
        }
        return std::nullopt;
    }

private:
    const Setup& setup_;
    std::vector<const PlacedTask*> occupants_;
    /// By task, when each job finished; minus that for a job that was dropped.
    std::vector<std::vector<Time>> endings_;
};

}  // namespace cbsim::test
