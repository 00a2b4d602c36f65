#pragma once

// Keeps a scenario short enough to read, by moving its long lists of times to a table.

#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

struct ScenarioAndTable {
    Json scenario;
    /// CSV, with a column for each list. Empty if no list is long.
    std::string table;
};

/// `scenario` is a native scenario. Its tasks then name the file `table_name`, in its own folder.
ScenarioAndTable with_times_table(Json scenario, const std::string& table_name);

}  // namespace cbsim
