#pragma once

#include <string>
#include <string_view>

namespace cbsim {

/// Users' text with its control codes and stray bytes spelled out, so that it stays text.
std::string printable(std::string_view text);

/// Printable, in quotes, and shortened if long: for error messages.
std::string in_quotes(std::string_view text);

}  // namespace cbsim
