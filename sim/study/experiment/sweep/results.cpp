#include "cbsim/sim/study/experiment/sweep/results.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::sweep {
namespace {

// Cells hold no line ends, so a line is a row.
std::vector<std::string> cells_of(std::string_view line) {
    if (first_invalid_byte(line) != std::string_view::npos) {
        throw InputError{"this line is not UTF-8; give the file as `cbsim sweep` wrote it"};
    }
    std::vector<std::string> cells(1);
    bool quoted = false;
    for (std::size_t i = 0; i < line.size(); ++i) {
        if (line[i] == '"' && !(quoted && line.substr(i).starts_with("\"\""))) {
            quoted = !quoted;
        } else if (line[i] == ',' && !quoted) {
            cells.emplace_back();
        } else {
            cells.back() += line[i];
            i += line[i] == '"' ? 1U : 0U;
        }
    }
    if (quoted) {
        throw InputError{"a quotation mark is never closed; the file is cut short or damaged"};
    }
    return cells;
}

}  // namespace

std::vector<std::string> parse_header(std::string_view line) {
    const std::vector<std::string> cells = cells_of(line);
    if (cells.size() < kLeadingColumns.size() + kResultColumns.size() ||
        !std::equal(kLeadingColumns.begin(), kLeadingColumns.end(), cells.begin()) ||
        !std::equal(kResultColumns.rbegin(), kResultColumns.rend(), cells.rbegin())) {
        throw InputError{
            "this is not the header that `cbsim sweep` writes; give the file as it was written, "
            "not as a spreadsheet saved it"};
    }
    return {cells.begin() + std::ssize(kLeadingColumns), cells.end() - std::ssize(kResultColumns)};
}

std::optional<double> Row::number(Column column) const {
    return text(column).empty() ? std::nullopt : std::optional{parse_real(text(column))};
}

Row parse_row(std::string_view line, std::size_t axes) {
    const std::vector<std::string> cells = cells_of(line);
    const std::size_t width = kLeadingColumns.size() + axes + kResultColumns.size();
    if (cells.size() != width) {
        throw InputError{
            fmt::format("this row has {} cells, not {}; the file is cut short or damaged",
                        cells.size(), width)};
    }
    if (!cells[0].starts_with(kFormatTag)) {
        throw InputError{"the study " + in_quotes(cells[0]) + " is damaged, or from a later cbsim"};
    }
    const std::uint64_t rows = parse_count(cells[2], 1, INT64_MAX);
    const auto results = cells.end() - std::ssize(kResultColumns);
    return {cells[0],
            parse_count(cells[1], 0, rows - 1),
            rows,
            {cells.begin() + std::ssize(kLeadingColumns), results},
            {results, cells.end()}};
}

}  // namespace cbsim::sweep
