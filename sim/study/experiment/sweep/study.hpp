#pragma once

#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/formats/text/json_node.hpp"

namespace cbsim::sweep {

struct Axis {
    enum class Kind : std::uint8_t { Setting, Generator, Task };

    std::string key;
    Kind kind = Kind::Setting;
    /// For messages.
    std::string origin;
    std::vector<JsonNode> values;
};

/// What a sweep runs: every combination of the axes' values, `replications` times each.
struct Study {
    std::string name;
    /// Without one, each row's tasks are generated.
    std::optional<ScenarioFile> scenario;
    std::vector<Setting> generator;
    std::vector<Setting> settings;
    std::vector<Axis> axes;
    std::uint64_t replications = 1;
    bool simulates = true;
    bool analyzes = true;
    bool has_chains = false;
    /// The one task whose results the rows hold, if not all tasks'.
    std::optional<std::string> task;
    /// The first replication's, unless a setting gives it.
    std::uint64_t seed = 0;
    /// Differs between studies whose rows differ.
    std::string fingerprint;
    std::vector<std::string> warnings;

    [[nodiscard]] std::uint64_t rows() const;
};

/// `overrides` come after the study's settings and before its axes.
Study read_study(const std::string& path, const std::vector<Setting>& overrides,
                 const ReadOptions& options);

/// Whether a file is a study rather than a scenario. False if it cannot be read.
bool is_study(const std::string& path);

/// An axis's value, as a setting or a cell has it.
std::string value_text(const JsonNode& value);

}  // namespace cbsim::sweep
