#pragma once

#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <string>
#include <vector>

namespace cbsim {

/// Takes the first row off `text`, and gives its cells without their quotes. Throws an InputError,
/// to which the caller adds the place.
std::vector<std::string> take_row(std::string_view& text, char delimiter);

/// Whether a cell is empty, or says so: "-", "n/a", "null", or one of Markdown's rules.
bool has_no_value(std::string_view cell);

/// Whether a cell starts with "#", and is not a spreadsheet's "#N/A", "#DIV/0!" or "#NAME?".
bool starts_comment(std::string_view cell);

/// The unit that a title ends in, as "time_ms", "time (ms)" and "T [s]" do, and what comes before.
std::pair<std::string_view, std::optional<Duration>> without_unit(std::string_view title);

/// The characters of its line that a cell takes up.
struct CellExtent {
    std::size_t first = 0;
    std::size_t end = 0;
};

struct TableHeader {
    std::vector<std::string> titles;
    /// Only where spaces part the cells.
    std::vector<CellExtent> extents;
};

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
    [[nodiscard]] bool is_comment() const { return starts_comment(cells_.front()); }

    /// This row as titles. Where spaces part the cells, "(ms)" joins the title before it, and a "#"
    /// that only makes the row a comment is no title.
    [[nodiscard]] TableHeader as_header() const;
    /// The cells by column. Where spaces part them, only its alignment shows which a row lacks.
    [[nodiscard]] std::vector<std::string> cells_under(const TableHeader& header) const;

    /// A cell's number with a decimal point, if this table writes decimal commas.
    [[nodiscard]] std::string with_decimal_point(std::string cell) const;

private:
    void read_row();
    [[nodiscard]] std::vector<CellExtent> extents() const;
    [[nodiscard]] std::size_t width_of_next_rows() const;

    const Text* text_;
    std::string_view rest_;
    std::string_view row_;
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
