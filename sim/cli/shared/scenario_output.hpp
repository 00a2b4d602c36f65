#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/cli/shared/output_set.hpp"

namespace cbsim::cli {

/// A scenario that a command writes. Its long lists of times go to a table beside it, such as
/// app.times.csv for app.json, unless it goes to standard output, a pipe or a device.
class ScenarioOutput {
public:
    ScenarioOutput(OutputSet& files, std::string path);

    /// The files appear when the set is committed.
    void write(const Scenario& scenario);

private:
    OutputSet& files_;
    std::string path_;
    OutputFile& file_;
};

}  // namespace cbsim::cli
