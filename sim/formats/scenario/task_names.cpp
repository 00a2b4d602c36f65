#include "cbsim/sim/formats/scenario/task_names.hpp"

#include "cbsim/core/model/limits.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

TaskNames::TaskNames(const std::vector<Field>& entries) {
    for (const Field& field : entries) {
        field.allow_keys(words("name", "count", "period", "offset", "jitter", "deadline", "exec",
                               "body", "jobs", "phases", "loop", "after", "queue", "thread",
                               "deadline_assumed", "policy", "priority", "reservation", "cpu",
                               "cpus"));
        add_entry(field);
    }
    for (const Field& field : entries) {
        const auto after = field.find("after");
        sources_.push_back(after ? read_sources(*after) : std::vector<TaskId>{});
    }
    sort_entries(entries);
}

TaskRange TaskNames::find(const std::string& name, const Field& place) const {
    const auto found = ranges_.find(name);
    if (found == ranges_.end()) {
        std::vector<std::string_view> known;
        for (const auto& entry : ranges_) {
            known.emplace_back(entry.first);
        }
        place.fail(
            fmt::format("no task is named {}; {}", in_quotes(name), suggestion(name, known)));
    }
    return found->second;
}

void TaskNames::add_entry(const Field& field) {
    const auto given = field.find("name");
    const std::string name = given ? given->text() : fmt::format("task{}", copies_.size());
    if (name.empty() || name.size() > kMaxNameBytes) {
        given->fail_expecting(fmt::format("a name of 1 to {} bytes", kMaxNameBytes));
    }
    const std::size_t count = if_given(field.find("count"), [](const Field& copies) {
                                  return copies.count(1, kMaxTasks);
                              }).value_or(1);
    if (names_.size() + count > kMaxTasks) {
        field.fail(
            fmt::format("the scenario grows too large here; the limit is {} tasks", kMaxTasks));
    }
    claim(field, name, count);
    entry_of_.resize(names_.size() + count, copies_.size());
    copies_.push_back({names_.size(), count});
    for (std::size_t copy = 0; copy < count; ++copy) {
        const std::string own = count > 1 ? fmt::format("{}-{}", name, copy) : name;
        if (count > 1) {
            claim(field, own, 1);
        }
        names_.push_back(own);
    }
}

void TaskNames::claim(const Field& field, const std::string& name, std::size_t count) {
    if (!ranges_.emplace(name, TaskRange{names_.size(), count}).second) {
        field.find("name").value_or(field).fail(
            fmt::format("another task is named {}; give each its own name", in_quotes(name)));
    }
}

std::vector<TaskId> TaskNames::read_sources(const Field& after) const {
    std::vector<TaskId> sources;
    for (const Field& name : after.is(JsonNode::Type::Array) ? after.items() : std::vector{after}) {
        const auto [first, count] = find(name.text(), name);
        if (sources.size() + count > kMaxSources) {
            name.fail(fmt::format("is past the limit of {} sources for one task", kMaxSources));
        }
        for (std::size_t task = first; task < first + count; ++task) {
            if (std::ranges::count(sources, id_at<TaskId>(task)) > 0) {
                name.fail("is given twice; keep one");
            }
            sources.push_back(id_at<TaskId>(task));
        }
    }
    return sources;
}

// Depth first, on a stack of its own, as a chain may be as long as the file.
void TaskNames::sort_entries(const std::vector<Field>& entries) {
    enum class Visit : std::uint8_t { NotYet, OnPath, Done };
    std::vector<Visit> visits(entries.size());
    const auto first_open_source = [&](std::size_t entry) {
        return std::ranges::find_if(sources_[entry], [&](TaskId source) {
            return visits[entry_of_[index_of(source)]] != Visit::Done;
        });
    };
    for (std::size_t root = 0; root < entries.size(); ++root) {
        for (std::vector path{root}; visits[root] != Visit::Done;) {
            const std::size_t entry = path.back();
            visits[entry] = Visit::OnPath;
            const auto source = first_open_source(entry);
            if (source == sources_[entry].end()) {
                visits[entry] = Visit::Done;
                order_.push_back(entry);
                path.pop_back();
            } else if (path.push_back(entry_of_[index_of(*source)]);
                       visits[path.back()] == Visit::OnPath) {
                entries[entry].required("after").fail(fmt::format(
                    "closes a cycle through {}, in which no job would ever be released; give one "
                    "of its tasks a period instead",
                    in_quotes(names_[index_of(*source)])));
            }
        }
    }
}

}  // namespace cbsim
