#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/sim/formats/text/field.hpp"

#include <map>

namespace cbsim {

/// The tasks that a name stands for: one, or all the copies that "count" made.
struct TaskRange {
    std::size_t first = 0;
    std::size_t count = 0;
};

/// The names in a scenario's "tasks", and who comes "after" whom. An *entry* is one of that list's.
class TaskNames {
public:
    explicit TaskNames(const std::vector<Field>& entries);

    /// Fails at `place` if there is no such task.
    [[nodiscard]] TaskRange find(const std::string& name, const Field& place) const;
    [[nodiscard]] const std::vector<std::string>& all() const { return names_; }
    [[nodiscard]] TaskRange copies_of(std::size_t entry) const { return copies_[entry]; }
    [[nodiscard]] const std::vector<TaskId>& sources_of(std::size_t entry) const {
        return sources_[entry];
    }
    /// Each entry after its sources', and otherwise in file order.
    [[nodiscard]] const std::vector<std::size_t>& order() const { return order_; }

private:
    void add_entry(const Field& field);
    void claim(const Field& field, const std::string& name, std::size_t count);
    [[nodiscard]] std::vector<TaskId> read_sources(const Field& after) const;
    void sort_entries(const std::vector<Field>& entries);

    std::map<std::string, TaskRange, std::less<>> ranges_;
    // By task.
    std::vector<std::string> names_;
    std::vector<std::size_t> entry_of_;
    // By entry.
    std::vector<TaskRange> copies_;
    std::vector<std::vector<TaskId>> sources_;
    std::vector<std::size_t> order_;
};

}  // namespace cbsim
