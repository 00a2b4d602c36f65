#include "cbsim/sim/formats/foreign/table_priorities.hpp"

#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace cbsim {
namespace {

/// Whether, from one deadline to the next longer, the priority rises more often than it falls.
bool rises_with_deadline(std::span<const TablePriority> cells, const std::vector<double>& values) {
    std::map<Duration, double> by_deadline;
    for (std::size_t i = 0; i < cells.size(); ++i) {
        by_deadline.emplace(cells[i].deadline, values[i]);
    }
    int rises = 0;
    double last = by_deadline.begin()->second;
    for (const auto& [deadline, value] : by_deadline) {
        rises += (value > last ? 1 : 0) - (value < last ? 1 : 0);
        last = value;
    }
    return rises > 0;
}

Remark remark_on_order(const std::string& file, bool is_reversed, bool puts_longer_first) {
    const std::string taken = is_reversed ? "lowest" : "highest";
    const std::string flag = std::string{"--most-urgent "} + (is_reversed ? "highest" : "lowest");
    Remark remark{.when = Remark::When::PrioritiesUsed,
                  .assumption = "that the " + taken + " priority is the most urgent (" + flag +
                                " reverses that)"};
    if (puts_longer_first) {
        remark.text = file + ": its priorities are read with the " + taken +
                      " as the most urgent, which puts longer deadlines first; if it means the "
                      "reverse, pass " +
                      flag;
    } else if (is_reversed) {
        remark.text = file +
                      ": it has a priority of 0, so the lowest is read as the most urgent; " +
                      flag + " reverses that";
    }
    return remark;
}

/// Linux reports a priority of 0 for a thread of any policy but fifo and rr, and an ordinary
/// thread's may be its nice value. Neither is a rank.
std::vector<TablePriority> only_ranks(std::vector<TablePriority> cells) {
    const bool names_fixed_priority = std::ranges::any_of(
        cells, [](const TablePriority& cell) { return cell.policy && has_priority(*cell.policy); });
    std::erase_if(cells, [&](const TablePriority& cell) {
        return (cell.policy && is_ordinary(*cell.policy)) ||
               (names_fixed_priority && cell.policy && !has_priority(*cell.policy) &&
                cell.text == "0");
    });
    return cells;
}

Remark remark_on_disuse(const std::string& file, std::span<const TablePriority> cells) {
    const bool names_policies = std::ranges::all_of(
        cells, [](const TablePriority& cell) { return cell.policy.has_value(); });
    return {.text = file + ": its priority column is not used; --set policy=fifo schedules by it",
            .when = Remark::When::PrioritiesUnused,
            .assumption =
                names_policies
                    ? ""
                    : "that the file's priorities are set aside (--set policy=fifo uses them)"};
}

}  // namespace

void set_priorities(JsonNode& tasks, std::vector<TablePriority> cells,
                    std::optional<bool> lower_is_more_urgent, const std::string& file,
                    std::vector<Remark>& remarks) {
    if (!cells.empty()) {
        remarks.push_back(remark_on_disuse(file, cells));
    }
    cells = only_ranks(std::move(cells));
    std::vector<double> values;
    for (const TablePriority& cell : cells) {
        try {
            values.push_back(parse_real(cell.text));
        } catch (const InputError&) {
            remarks.push_back({file + ':' + std::to_string(tasks.children[cell.row].line) +
                                   ": the priority " + in_quotes(cell.text) +
                                   " is not a number; number them, or use --set policy=rm",
                               "", Remark::Weight::Fatal, Remark::When::PrioritiesUsed});
            values.push_back(1);
        }
    }
    if (values.empty()) {
        return;
    }
    const bool is_reversed = lower_is_more_urgent.value_or(std::ranges::count(values, 0.0) > 0);
    std::ranges::transform(values, values.begin(),
                           [&](double value) { return is_reversed ? -value : value; });
    if (!lower_is_more_urgent && std::ranges::min(values) != std::ranges::max(values)) {
        remarks.push_back(remark_on_order(file, is_reversed, rises_with_deadline(cells, values)));
    }
    const bool are_linux_priorities = std::ranges::all_of(values, [](double value) {
        return value >= 1 && value <= kTopPriority && value == std::floor(value);
    });
    std::vector<double> ranked = values;
    std::ranges::sort(ranked);
    ranked.erase(std::unique(ranked.begin(), ranked.end()), ranked.end());
    for (std::size_t i = 0; i < cells.size(); ++i) {
        const std::int64_t priority =
            are_linux_priorities ? std::llround(values[i])
                                 : std::ranges::lower_bound(ranked, values[i]) - ranked.begin() + 1;
        JsonNode& task = tasks.children[cells[i].row];
        task.set("priority", on_line(priority, task.line).node());
    }
}

}  // namespace cbsim
