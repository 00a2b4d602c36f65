#include "cbsim/sim/formats/text/delimited.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

constexpr std::size_t kRowsSampled = 200;
constexpr std::size_t kMaxColumns = 16'384;

bool has_unquoted(std::string_view line, char mark) {
    bool in_quotes = false;
    return std::ranges::any_of(line, [&](char letter) {
        in_quotes = in_quotes != (letter == '"');
        return letter == mark && !in_quotes;
    });
}

// The first candidate that most lines have. A title may lack it, and decimal commas come later.
char detect_delimiter(std::string_view text) {
    std::vector<std::string_view> lines;
    while (!text.empty() && lines.size() < kRowsSampled) {
        if (const std::string_view line = trimmed(take_line(text));
            !line.empty() && !line.starts_with('#')) {
            lines.push_back(line);
        }
    }
    // One name above numbers with commas in them: those are decimal commas.
    const bool one_name =
        lines.size() > 1 && !looks_numeric(lines[0]) && !has_unquoted(lines[0], ',') &&
        std::all_of(lines.begin() + 1, lines.end(), [](std::string_view line) {
            return line.find_first_not_of("0123456789,") == std::string_view::npos &&
                   std::ranges::count(line, ',') <= 1;
        });
    for (const char candidate : one_name ? std::string_view{} : std::string_view{"\t;|, "}) {
        const auto with = static_cast<std::size_t>(std::ranges::count_if(
            lines, [&](std::string_view line) { return has_unquoted(line, candidate); }));
        if (with * 2 >= lines.size() && with > 0) {
            return candidate;
        }
    }
    return '\t';
}

/// Whether three digits follow `mark`, and up to three come before it: it might group thousands.
bool might_group(std::string_view cell, char mark) {
    const std::size_t at = cell.find(mark);
    return at <= 3 && !cell.starts_with('0') &&
           std::min(cell.find_first_not_of("0123456789", at + 1), cell.size()) == at + 4;
}

bool is_surely_decimal(std::string_view cell, char mark) {
    return looks_numeric(cell) && std::ranges::count(cell, mark) == 1 && !might_group(cell, mark) &&
           cell.find_first_of(".,", cell.find(mark) + 1) == std::string_view::npos;
}

}  // namespace

DelimitedText::DelimitedText(const Text& text)
    : text_{&text}, rest_{text.content}, delimiter_{detect_delimiter(text.content)} {
    if (rest_.starts_with("sep=") && rest_.find('\n') == 5) {  // Excel's way to state it
        delimiter_ = take_line(rest_).back();
        ++next_line_;
    }
    bool decimal_points = false;
    DelimitedText sample = *this;
    for (std::size_t row = 0; row < kRowsSampled && !decimal_commas_ && sample.next(); ++row) {
        for (const std::string& cell : sample.cells_) {
            decimal_commas_ = decimal_commas_ || is_surely_decimal(cell, ',');
            decimal_points = decimal_points || is_surely_decimal(cell, '.');
        }
    }
    // Spreadsheets part cells with semicolons where the decimal mark is a comma.
    points_may_group_ = decimal_commas_ || (delimiter_ == ';' && !decimal_points);
}

bool DelimitedText::next() {
    do {
        if (rest_.empty()) {
            return false;
        }
        read_row();
        while (!cells_.empty() && cells_.back().empty()) {
            cells_.pop_back();
        }
    } while (cells_.empty());
    return true;
}

void DelimitedText::read_row() {
    cells_.clear();
    line_ = next_line_++;
    const std::string ends{delimiter_, '\n'};
    for (bool more = true; more;) {
        rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
        std::string cell = rest_.starts_with('"') ? read_quoted() : "";
        const std::size_t end = std::min(rest_.find_first_of(ends), rest_.size());
        cell += rest_.substr(0, end);
        cells_.emplace_back(trimmed(cell));
        more = end < rest_.size() && rest_[end] == delimiter_;
        rest_.remove_prefix(std::min(end + 1, rest_.size()));
        if (cells_.size() > kMaxColumns) {
            throw InputError{
                fmt::format("{}: has too many columns; the limit is {}", place(), kMaxColumns)};
        }
    }
}

std::string DelimitedText::read_quoted() {
    std::string cell;
    while (rest_.starts_with('"')) {
        const std::size_t close = rest_.find('"', 1);
        if (close == std::string_view::npos) {
            throw InputError{place() + ": a quote is not closed; add the missing \""};
        }
        cell += rest_.substr(1, close);
        rest_.remove_prefix(close + 1);
    }
    cell.pop_back();
    next_line_ += static_cast<std::size_t>(std::ranges::count(cell, '\n'));
    return cell;
}

std::string DelimitedText::place() const { return fmt::format("{}:{}", text_->name, line_); }

std::string DelimitedText::with_decimal_point(std::string cell) const {
    if (points_may_group_ && might_group(cell, '.')) {
        throw InputError{in_quotes(cell) + " may have a thousands separator, as this file has " +
                         (decimal_commas_ ? "decimal commas" : "semicolons") +
                         "; write it without one"};
    }
    if (decimal_commas_) {
        std::ranges::replace(cell, ',', '.');
    }
    return cell;
}

std::string csv_cell(std::string_view text) {
    std::string cell = printable(text);
    if (const std::string_view start = trimmed(cell); start.find_first_of("=+-@") == 0) {
        cell.insert(0, 1, '\'');
    }
    if (cell.find_first_of(",;\"") == std::string::npos) {
        return cell;
    }
    std::string quoted = "\"";
    for (const char letter : cell) {
        quoted.append(letter == '"' ? 2 : 1, letter);
    }
    return quoted + '"';
}

}  // namespace cbsim
