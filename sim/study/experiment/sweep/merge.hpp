#pragma once

#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/study/experiment/sweep/digest.hpp"

namespace cbsim::sweep {

/// Joins shards into what one sweep would have written. Throws an InputError if they are of
/// different studies, or a row is missing or repeated. `out` may be null.
Digest merge(const std::vector<std::string>& paths, OutputFile* out);

}  // namespace cbsim::sweep
