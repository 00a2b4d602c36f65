#pragma once

#include "cbsim/sim/formats/text/text_file.hpp"

#include <string>
#include <vector>

namespace cbsim {

/// Takes the first row off `text`, and gives its cells without their quotes. Throws an InputError,
/// to which the caller adds the place.
std::vector<std::string> take_row(std::string_view& text, char delimiter);

/// The rows of a table with tabs, semicolons, commas, bars or spaces between its cells. It skips
/// empty rows, and trims cells.
class DelimitedText {
public:
    /// `text` must outlive it.
    explicit DelimitedText(const Text& text);

    /// Moves to the next row. Returns false after the last.
    bool next();

    [[nodiscard]] const std::vector<std::string>& cells() const { return cells_; }
    [[nodiscard]] std::size_t line() const { return line_; }
    /// "file:line".
    [[nodiscard]] std::string place() const;
    /// Whether the row starts with "#".
    [[nodiscard]] bool is_comment() const { return cells_.front().starts_with('#'); }

    /// A cell's number with a decimal point, if this table writes decimal commas.
    [[nodiscard]] std::string with_decimal_point(std::string cell) const;

private:
    void read_row();

    const Text* text_;
    std::string_view rest_;
    char delimiter_;
    bool decimal_commas_ = false;
    bool points_may_group_ = false;
    std::size_t line_ = 0;
    std::size_t next_line_ = 1;
    std::vector<std::string> cells_;
};

/// A cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_cell(std::string_view text);
std::string csv_row(const std::vector<std::string>& cells);

}  // namespace cbsim
