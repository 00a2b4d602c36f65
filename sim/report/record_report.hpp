#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"

namespace cbsim {

/// `written` is the scenario's file, if it went to one.
Document record_document(const RecordedProgram& recorded, const std::optional<std::string>& written);
Json record_json(const RecordedProgram& recorded);

/// The threads that are no task, with why. None if there are none.
std::vector<Document::Block> unreserved_blocks(const RecordedProgram& recorded);

/// The error for a recording that gives no task.
std::string describe_no_task(const RecordedProgram& recorded);

}  // namespace cbsim
