#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// `written_to` is where the updated scenario went, if anywhere.
Document size_document(const SizeStudy& study, const std::optional<std::string>& written_to,
                       bool shows_steps);
Json size_json(const SizeStudy& study);

}  // namespace cbsim
