#pragma once

#include <string_view>

namespace cbsim {

/// Of one whole character.
char32_t code_point(std::string_view character);

/// The length of the UTF-8 character that `text` starts with, or 0 if it starts with none.
std::size_t utf8_length(std::string_view text);

/// Where the bytes stop being UTF-8, or npos.
std::size_t first_invalid_byte(std::string_view bytes);

}  // namespace cbsim
