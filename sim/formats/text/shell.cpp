#include "cbsim/sim/formats/text/shell.hpp"

#include "cbsim/core/text/quoting.hpp"

#include <algorithm>
#include <cctype>

namespace cbsim {

std::string shell_word(std::string_view text) {
    const auto is_plain = [](char letter) {
        return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
               std::string_view{"_-+=.,/:%"}.find(letter) != std::string_view::npos;
    };
    if (!text.empty() && std::ranges::all_of(text, is_plain)) {
        return std::string{text};
    }
    std::string quoted = "'";
    for (const char letter : printable(text)) {
        quoted += letter == '\'' ? R"('\'')" : std::string_view{&letter, 1};
    }
    return quoted + '\'';
}

}  // namespace cbsim
