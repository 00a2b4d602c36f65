#include "cbsim/sim/report/page/waker_count.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

void WakerCount::record(const Event& event) {
    if (event.kind == EventKind::Rouse) {
        ++counts_[{*event.other, event.task}];
    }
}

std::vector<Document::Block> WakerCount::blocks(const Setup& setup) const {
    constexpr std::size_t kMostPairs = 1000;
    if (counts_.empty()) {
        return {};
    }
    using Count = std::pair<std::pair<TaskId, TaskId>, std::uint64_t>;
    std::vector<Count> counts{counts_.begin(), counts_.end()};
    std::ranges::stable_sort(counts, std::greater{}, &Count::second);
    std::string note =
        "Wake-ups by an interrupt, such as a timer's, or by a thread that is not on this page are "
        "not counted.";
    if (counts.size() > kMostPairs) {
        note +=
            fmt::format(" These are the {} most frequent of {} pairs.", kMostPairs, counts.size());
        counts.resize(kMostPairs);
    }
    Table table{{{"", "task", true}, {"", "woken by", true}, {"", "times"}}, {}};
    for (const auto& [tasks, times] : counts) {
        table.rows.push_back({setup.tasks[index_of(tasks.first)].name,
                              setup.tasks[index_of(tasks.second)].name, std::to_string(times)});
    }
    return {Document::Heading{"Who woke whom"}, table, note};
}

}  // namespace cbsim
