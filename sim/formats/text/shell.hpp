#pragma once

#include <string>
#include <string_view>

namespace cbsim {

/// Quoted for a shell, if it needs that.
std::string shell_word(std::string_view text);

}  // namespace cbsim
