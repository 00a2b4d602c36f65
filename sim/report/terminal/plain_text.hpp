#pragma once

#include "cbsim/sim/report/document.hpp"

#include <cstdint>
#include <string>
#include <string_view>

namespace cbsim {

/// Of a document's tables and verbatim text.
inline constexpr std::size_t kBlockIndent = 2;

/// The columns that text takes in a terminal, where some characters are wide.
std::size_t display_width(std::string_view text);

/// Printable, and cut to `width` columns with an ellipsis.
std::string fitted(std::string_view text, std::size_t width);
/// The same, but cut in the middle, since long names often differ only at their ends.
std::string shortened(std::string_view text, std::size_t width);
std::string padded(std::string_view text, std::size_t width);

/// Each line of the text, broken between words to fit `width` columns.
std::vector<std::string> wrapped(std::string_view text, std::size_t width);

/// The columns that `render` takes, if there are no groups.
std::size_t width_of(const Table& table);
/// Cells are made printable here.
std::string render(const Table& table);

/// The lines of the text, with those over `width` columns broken and continued after `indent`
/// spaces.
std::string folded(std::string_view text, std::size_t width, std::size_t indent);

/// The verdict, the blocks, the title and the next command. Charts are left out. Paragraphs are
/// folded to `width`, and a wider table is shown in parts. Commands stay whole, to be pasted.
std::string render(const Document& document, std::size_t width = SIZE_MAX);

}  // namespace cbsim
