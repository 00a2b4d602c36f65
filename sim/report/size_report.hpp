#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/invocation.hpp"
#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// What the next command is made from.
struct SizeCall {
    /// The scenario with its settings, and the same with the flags of `size`.
    Invocation scenario;
    Invocation sizing;
    /// The file that any sizes go to, if `is_written`; or else one that they could go to.
    std::string out;
    bool is_written = false;
};

Document size_document(const SizeStudy& study, const SizeCall& call, bool shows_steps);
Json size_json(const SizeStudy& study);

}  // namespace cbsim
