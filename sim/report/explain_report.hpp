#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/invocation.hpp"
#include "cbsim/sim/study/advice/explain.hpp"

namespace cbsim {

/// `scenario` is the file and its settings, as the user typed them.
Document explain_document(const Explanation& explanation, const Invocation& scenario);
Json explanation_json(const Explanation& explanation);

}  // namespace cbsim
