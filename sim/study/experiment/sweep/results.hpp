#pragma once

#include "cbsim/sim/study/experiment/sweep/columns.hpp"

#include <optional>
#include <vector>

namespace cbsim::sweep {

// These throw an InputError, to which the caller adds the place.

/// The axes that a results file's first line names.
std::vector<std::string> parse_header(std::string_view line);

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

Row parse_row(std::string_view line, std::size_t axes);

}  // namespace cbsim::sweep
