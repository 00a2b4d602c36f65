#pragma once

#include "cbsim/sim/report/document.hpp"

#include <string>
#include <string_view>

namespace cbsim {

/// The columns that text takes in a terminal, where some characters are wide.
std::size_t display_width(std::string_view text);

/// Printable, and cut to `width` columns with an ellipsis.
std::string fitted(std::string_view text, std::size_t width);
std::string padded(std::string_view text, std::size_t width);

/// Each line of the text, broken between words to fit `width` columns.
std::vector<std::string> wrapped(std::string_view text, std::size_t width);

/// The columns that `render` takes, if there are no groups.
std::size_t width_of(const Table& table);
/// Cells are made printable here.
std::string render(const Table& table);

/// The verdict first. Charts are left out.
std::string render(const Document& document);

}  // namespace cbsim
