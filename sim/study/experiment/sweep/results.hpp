#pragma once

#include "cbsim/sim/study/experiment/sweep/columns.hpp"

#include <optional>
#include <vector>

namespace cbsim::sweep {

// These throw an InputError, to which the caller adds the place. They take what a spreadsheet has
// saved again, if it lost nothing, and give the cells as they were.

struct Header {
    std::vector<std::string> axes;
    bool has_chains = false;
    char delimiter = ',';
    bool is_resaved = false;
};

Header parse_header(std::string_view line);

struct Row {
    std::string study;
    std::uint64_t index = 0;
    /// In the whole study.
    std::uint64_t rows = 0;
    std::vector<std::string> point;
    std::vector<std::string> results;

    [[nodiscard]] const std::string& text(Column column) const { return results[index_of(column)]; }
    [[nodiscard]] std::optional<double> number(Column column) const;
};

/// `is_whole` says that the line had its end, so that it was not cut short.
Row parse_row(std::string_view line, const Header& header, bool is_whole);

// As a sweep writes them.
std::string line_of(const Header& header);
std::string line_of(const Row& row);

}  // namespace cbsim::sweep
