#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cbsim {

/// The columns that text takes in a terminal, where some characters are wide.
std::size_t display_width(std::string_view text);

/// Printable, and cut to `width` columns with an ellipsis.
std::string fitted(std::string_view text, std::size_t width);
std::string padded(std::string_view text, std::size_t width);

/// Rows of cells, drawn as aligned text or as HTML.
struct Table {
    struct Column {
        /// Neighbours with the same group share it as a title above theirs.
        std::string group;
        std::string title;
        bool is_text = false;
    };

    std::vector<Column> columns;
    std::vector<std::vector<std::string>> rows;
};

/// Cells are made printable here.
std::string render(const Table& table);

}  // namespace cbsim
