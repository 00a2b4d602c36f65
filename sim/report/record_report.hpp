#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"

namespace cbsim {

/// `written` is the scenario's file, if it went to one.
std::string record_report(const RecordedProgram& recorded,
                          const std::optional<std::string>& written);
Json record_json(const RecordedProgram& recorded);

/// A paragraph on the threads that are no task, with why. Empty if there are none.
std::string describe_unreserved(const RecordedProgram& recorded);

/// The error for a recording that gives no task.
std::string describe_no_task(const RecordedProgram& recorded);

}  // namespace cbsim
