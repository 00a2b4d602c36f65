#include "cbsim/sim/study/experiment/sweep/results.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::sweep {
namespace {

// Cells hold no line ends, so a line is a row.
std::vector<std::string> cells_of(std::string_view line, char delimiter) {
    if (first_invalid_byte(line) != std::string_view::npos) {
        throw InputError{"this line is not UTF-8; save the file as UTF-8"};
    }
    return take_row(line, delimiter);
}

std::string with_point(std::string cell, char delimiter) {
    if (delimiter != ',' && std::ranges::count(cell, ',') == 1 &&
        cell.find_first_not_of("0123456789,%") == std::string::npos) {
        std::ranges::replace(cell, ',', '.');
    }
    return cell;
}

// A spreadsheet keeps 15 digits of a number, and may show fewer.
void check_whole_number(const std::string& cell, std::string_view column, bool is_resaved) {
    constexpr std::size_t kDigitsKept = 15;
    if (cell.find_first_not_of("0123456789") != std::string::npos ||
        (is_resaved && cell.size() > kDigitsKept && cell.back() == '0')) {
        throw InputError{
            fmt::format("{} is {}, which a spreadsheet may have rounded; give the file as `cbsim "
                        "sweep` wrote it",
                        column, in_quotes(cell))};
    }
}

void restore_results(Row& row, const Header& header) {
    for (std::size_t index = 0; index < row.results.size(); ++index) {
        const auto column = id_at<Column>(index);
        std::string& cell = row.results[index];
        if (column == Column::Load && !cell.empty()) {
            cell = fmt::format("{:.6f}", parse_real(with_point(cell, header.delimiter)));
        } else if (column != Column::Status && column != Column::Message) {
            check_whole_number(cell, kResultColumns[index], header.is_resaved);
        }
    }
    for (std::string& value : row.point) {
        value = value == "TRUE" || value == "FALSE" ? lower_case(value)
                                                    : with_point(value, header.delimiter);
    }
}

}  // namespace

Header parse_header(std::string_view line) {
    const std::size_t first_mark = line.find_first_of(",;\t|");
    const char delimiter = first_mark == std::string_view::npos ? ',' : line[first_mark];
    std::vector<std::string> cells = cells_of(line, delimiter);
    while (!cells.empty() && cells.back().empty()) {
        cells.pop_back();
    }
    const bool has_chains = !cells.empty() && cells.back() == kResultColumns.back();
    const auto results = result_columns(has_chains);
    if (cells.size() < kLeadingColumns.size() + results.size() ||
        !std::equal(kLeadingColumns.begin(), kLeadingColumns.end(), cells.begin()) ||
        !std::equal(results.rbegin(), results.rend(), cells.rbegin())) {
        throw InputError{
            "this is not the header that `cbsim sweep` writes; keep its columns and their order"};
    }
    Header header{{cells.begin() + std::ssize(kLeadingColumns), cells.end() - std::ssize(results)},
                  has_chains,
                  delimiter};
    header.is_resaved = line != line_of(header);
    return header;
}

std::string line_of(const Header& header) {
    std::vector<std::string> cells{kLeadingColumns.begin(), kLeadingColumns.end()};
    cells.insert(cells.end(), header.axes.begin(), header.axes.end());
    const auto results = result_columns(header.has_chains);
    cells.insert(cells.end(), results.begin(), results.end());
    return csv_row(cells);
}

std::optional<double> Row::number(Column column) const {
    return index_of(column) >= results.size() || text(column).empty()
               ? std::nullopt
               : std::optional{parse_real(text(column))};
}

Row parse_row(std::string_view line, const Header& header, bool is_whole) {
    std::vector<std::string> cells = cells_of(line, header.delimiter);
    const auto columns = result_columns(header.has_chains);
    const std::size_t width = kLeadingColumns.size() + header.axes.size() + columns.size();
    const std::size_t may_be_empty = columns.size() - index_of(Column::Message);
    // Spreadsheets add and drop empty cells at a row's end.
    while (cells.size() > width && cells.back().empty()) {
        cells.pop_back();
    }
    if (cells.size() != width &&
        !(is_whole && cells.size() < width && cells.size() + may_be_empty >= width)) {
        throw InputError{
            fmt::format("this row has {} cells, not {}; the file is cut short or damaged",
                        cells.size(), width)};
    }
    cells.resize(width);
    if (!cells[0].starts_with(kFormatTag)) {
        throw InputError{"the study " + in_quotes(cells[0]) + " is damaged, or from a later cbsim"};
    }
    const std::uint64_t rows = parse_count(cells[2], 1, INT64_MAX);
    const auto results = cells.end() - std::ssize(columns);
    Row row{cells[0],
            parse_count(cells[1], 0, rows - 1),
            rows,
            {cells.begin() + std::ssize(kLeadingColumns), results},
            {results, cells.end()}};
    restore_results(row, header);
    return row;
}

std::string line_of(const Row& row) {
    std::vector<std::string> cells{row.study, std::to_string(row.index), std::to_string(row.rows)};
    cells.insert(cells.end(), row.point.begin(), row.point.end());
    cells.insert(cells.end(), row.results.begin(), row.results.end());
    return csv_row(cells);
}

}  // namespace cbsim::sweep
