#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"

namespace cbsim {

Document record_document(const RecordedProgram& recorded);
Json record_json(const RecordedProgram& recorded);

/// Adds a table of the threads that get no reservation, and why, if there are any.
void add_unreserved(Document& document, const RecordedProgram& recorded);

/// The error for a recording that gives no task.
std::string describe_no_task(const RecordedProgram& recorded);

}  // namespace cbsim
