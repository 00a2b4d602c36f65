#pragma once

// A report's first sentence. It has at most kLongestHeadline characters, whatever the input.

#include "cbsim/sim/report/document.hpp"

namespace cbsim {

inline constexpr std::size_t kLongestHeadline = 160;

/// A user's name or path, printable and short enough for a headline.
std::string short_name(std::string_view name);
/// "a and b", or "a, b and 12 more": as many of the names as a headline has room for.
std::string short_list(const std::vector<std::string>& names);

/// The first of the wordings that fits, with a full stop. If none fits, the last one is cut.
std::string headline(const std::vector<std::string>& wordings);

/// A document that opens with the first of the wordings that fits. The headline also states the
/// scenario's assumptions; if they are too long for that, it points to them and they follow it.
/// Whatever the shortest wording leaves out, the caller must say in the blocks.
Document headed(std::string title, const std::vector<std::string>& wordings,
                const std::vector<std::string>& assumptions, std::optional<bool> is_good);

/// The same for a finding that may be too long: `brief` is then the headline, and `full` follows.
Document headed_in_brief(std::string title, const std::string& full, const std::string& brief,
                         const std::vector<std::string>& assumptions, std::optional<bool> is_good);

}  // namespace cbsim
