#include "cbsim/sim/formats/scenario/measured_times.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

std::size_t position_of(const Column& column, const std::vector<std::string>& header,
                        std::size_t width) {
    if (const auto* name = std::get_if<std::string>(&column)) {
        const auto found =
            std::ranges::find(header, lower_case(*name), [](const std::string& cell) {
                return lower_case(
                    trimmed(std::string_view{cell}.substr(cell.starts_with('#') ? 1 : 0)));
            });
        if (found == header.end()) {
            const std::vector<std::string_view> names{header.begin(), header.end()};
            throw InputError{fmt::format(
                "no column is named {}; {}", in_quotes(*name),
                header.empty() ? "the file has no header, so give the column's position, from 0"
                               : suggestion(*name, names))};
        }
        return static_cast<std::size_t>(found - header.begin());
    }
    if (const auto* position = std::get_if<std::size_t>(&column)) {
        return *position;
    }
    if (width > 1) {
        throw InputError{fmt::format(
            "there are {} columns; choose one with \"column\", by its name or its position from 0",
            width)};
    }
    return 0;
}

// "time_ms", "time (ms)".
std::optional<Duration> unit_in_title(const std::string& title) {
    const std::size_t cut = title.find_last_of(" _/([");
    return cut == std::string::npos ? std::nullopt
                                    : unit_of_label(title.substr(
                                          title[cut] == '(' || title[cut] == '[' ? cut : cut + 1));
}

void check_row(const std::vector<std::string>& cells, std::size_t position, std::size_t width) {
    if (position < width && (position >= cells.size() || cells[position].empty())) {
        throw InputError{"this row's time is an empty cell; fill it in, or remove the row"};
    }
    if (position >= cells.size()) {
        throw InputError{fmt::format("this row has no column {}; it has {}, counted from 0",
                                     position, cells.size())};
    }
    if (cells.size() > width) {
        throw InputError{
            fmt::format("this row has {} cells, and the first has {}; look for a stray separator",
                        cells.size(), width)};
    }
}

}  // namespace

std::vector<Duration> read_measured_times(const Text& text, const Column& column,
                                          std::optional<Duration> unit) {
    DelimitedText table{text};
    std::vector<std::string> header;
    std::optional<std::size_t> position;
    std::size_t width = 0;
    std::vector<Duration> times;
    while (table.next()) {
        const std::vector<std::string>& cells = table.cells();
        if (table.is_comment() || (!position && std::ranges::none_of(cells, looks_numeric))) {
            const bool gives_units = std::ranges::all_of(
                cells, [](const std::string& cell) { return is_unit_label(cell); });
            header = cells.size() >= header.size() && !position && (!gives_units || header.empty())
                         ? cells
                         : header;
            continue;
        }
        try {
            if (!position) {
                position = position_of(column, header, cells.size());
                width = std::max(header.size(), cells.size());
                unit = unit || *position >= header.size() ? unit : unit_in_title(header[*position]);
            }
            check_row(cells, *position, width);
            if (times.size() == kMaxMeasuredTimes) {
                throw InputError{
                    fmt::format("there are too many rows; the limit is {}", kMaxMeasuredTimes)};
            }
            times.push_back(parse_duration(table.with_decimal_point(cells[*position]), unit));
        } catch (const InputError& error) {
            throw InputError{table.place() + ": " + error.what()};
        }
    }
    if (times.empty()) {
        throw InputError{text.name + ": holds no times; give one a row"};
    }
    return times;
}

}  // namespace cbsim
