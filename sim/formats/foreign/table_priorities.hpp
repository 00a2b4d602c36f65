#pragma once

#include "cbsim/sim/formats/foreign/imported.hpp"

#include <vector>

namespace cbsim {

struct TablePriority {
    /// Among the tasks.
    std::size_t row = 0;
    std::string text;
    Duration deadline;
    /// If its row names one.
    std::optional<Policy> policy;
};

/// Gives the tasks priorities in the order that the cells mean, which tables do not agree on.
void set_priorities(JsonNode& tasks, std::vector<TablePriority> cells,
                    std::optional<bool> lower_is_more_urgent, const std::string& file,
                    std::vector<Remark>& remarks);

}  // namespace cbsim
