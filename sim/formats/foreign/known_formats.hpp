#pragma once

// Files that people take for scenarios. For use once a file has failed to read as one: each
// function throws an InputError that names the format and what to do with it, or returns if it
// knows none.

#include "cbsim/sim/formats/text/text_file.hpp"

namespace cbsim {

/// So much of a file's start tells its format.
inline constexpr std::size_t kTellingBytes = 16'384;

void refuse_known_format(const Text& start);

/// For a path that does not read as text: a folder, or a binary, compressed or very large file.
void refuse_known_file(const std::string& path);

}  // namespace cbsim
