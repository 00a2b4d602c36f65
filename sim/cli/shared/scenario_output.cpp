#include "cbsim/sim/cli/shared/scenario_output.hpp"

#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/scenario/times_table.hpp"

#include <filesystem>

namespace cbsim::cli {

ScenarioOutput::ScenarioOutput(OutputSet& files, std::string path)
    : files_{files}, path_{std::move(path)}, file_{*files.open(path_)} {}

void ScenarioOutput::write(const Scenario& scenario) {
    std::error_code ignored;
    if (is_standard_output(path_) ||
        std::filesystem::is_other(std::filesystem::status(path_, ignored))) {
        file_.write(scenario_json(scenario).pretty());
        return;
    }
    const std::filesystem::path table_path =
        path_.substr(0, path_.ends_with(".json") ? path_.rfind('.') : path_.size()) + ".times.csv";
    const ScenarioAndTable parts =
        with_times_table(scenario_json(scenario), table_path.filename().string());
    file_.write(parts.scenario.pretty());
    if (!parts.table.empty()) {
        files_.open(table_path.string())->write(parts.table);
    }
}

}  // namespace cbsim::cli
