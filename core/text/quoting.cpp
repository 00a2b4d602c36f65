#include "cbsim/core/text/quoting.hpp"

#include "cbsim/core/text/utf8.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

// C0 and C1 controls, and the marks that break or reorder a line.
bool is_control(char32_t code) {
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

}  // namespace

std::string printable(std::string_view text) {
    if (std::ranges::all_of(text, [](char letter) { return letter >= ' ' && letter <= '~'; })) {
        return std::string{text};
    }
    std::string shown;
    while (!text.empty()) {
        const std::size_t length = utf8_length(text);
        if (length == 0) {
            shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
        } else if (const char32_t code = code_point(text.substr(0, length)); is_control(code)) {
            shown += fmt::format("\\u{:04x}", static_cast<unsigned>(code));
        } else {
            shown += text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return shown;
}

std::string in_quotes(std::string_view text) {
    constexpr std::size_t kShownBytes = 60;
    std::size_t end = 0;
    while (end < std::min(text.size(), kShownBytes)) {
        end += std::max<std::size_t>(utf8_length(text.substr(end)), 1);
    }
    return fmt::format("\"{}{}\"", printable(text.substr(0, end)), end < text.size() ? "..." : "");
}

}  // namespace cbsim
