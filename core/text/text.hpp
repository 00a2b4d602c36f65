#pragma once

#include "cbsim/core/text/quoting.hpp"

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

/// "1 job", "2 jobs".
std::string counted(std::uint64_t count, std::string_view one, std::string_view many = {});

std::string lower_case(std::string_view text);
std::string_view trimmed(std::string_view text);

/// The parts between any of the `separators`, trimmed, without the empty ones.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

/// The fix for a word that is not among `choices`: the nearest one, or else all of them.
std::string suggestion(std::string_view word, std::span<const std::string_view> choices);

}  // namespace cbsim
