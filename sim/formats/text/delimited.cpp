#include "cbsim/sim/formats/text/delimited.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/names.hpp"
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

std::string take_quoted(std::string_view& text) {
    std::string cell;
    while (text.starts_with('"')) {
        const std::size_t close = text.find('"', 1);
        if (close == std::string_view::npos) {
            throw InputError{"a quote is not closed; add the missing \""};
        }
        cell += text.substr(1, close);
        text.remove_prefix(close + 1);
    }
    cell.pop_back();
    return cell;
}

}  // namespace

bool has_no_value(std::string_view cell) {
    constexpr std::size_t kLongestWord = 4;
    return cell.find_first_not_of("-:=`") == std::string_view::npos ||
           (cell.size() <= kLongestWord && !looks_numeric(cell) &&
            std::ranges::count(words("n/a", "#n/a", "na", "n.a.", "<na>", "nan", "null", "nil",
                                     "none", "\u2013", "\u2014"),
                               lower_case(cell)) > 0);
}

bool starts_comment(std::string_view cell) {
    return cell.starts_with('#') && !has_no_value(cell) &&
           std::ranges::count(words("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"),
                              cell) == 0;
}

std::pair<std::string_view, std::optional<Duration>> without_unit(std::string_view title) {
    const std::size_t cut = title.find_last_of(" _-/([");
    if (cut == std::string_view::npos) {
        return {title, std::nullopt};
    }
    const auto unit =
        unit_of_label(title.substr(title[cut] == '(' || title[cut] == '[' ? cut : cut + 1));
    return {unit ? trimmed(title.substr(0, cut)) : title, unit};
}

std::vector<std::string> take_row(std::string_view& text, char delimiter) {
    std::vector<std::string> cells;
    const std::string ends{delimiter, '\n'};
    for (bool more = true; more;) {
        text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
        std::string& cell = cells.emplace_back(text.starts_with('"') ? take_quoted(text) : "");
        const std::size_t end = std::min(text.find_first_of(ends), text.size());
        cell += text.substr(0, end);
        more = end < text.size() && text[end] == delimiter;
        text.remove_prefix(std::min(end + 1, text.size()));
        if (cells.size() > kMaxColumns) {
            throw InputError{fmt::format("has too many columns; the limit is {}", kMaxColumns)};
        }
    }
    return cells;
}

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
    line_ = next_line_++;
    try {
        row_ = rest_;
        cells_ = take_row(rest_, delimiter_);
        row_.remove_suffix(rest_.size());
    } catch (const InputError& error) {
        throw InputError{place() + ": " + error.what()};
    }
    for (std::string& cell : cells_) {
        next_line_ += static_cast<std::size_t>(std::ranges::count(cell, '\n'));
        cell = std::string{trimmed(cell)};
    }
}

std::vector<CellExtent> DelimitedText::extents() const {
    const auto letters_in = [](std::string_view text) {
        return static_cast<std::size_t>(std::ranges::count_if(
            text, [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }));
    };
    std::vector<CellExtent> found;
    std::string_view rest = row_;
    for (const std::string& cell : cells_) {
        const std::size_t at = rest.find(cell);
        if (delimiter_ != ' ' || at == std::string_view::npos) {
            return {};
        }
        const std::size_t first =
            (found.empty() ? 0 : found.back().end) + letters_in(rest.substr(0, at));
        found.push_back({first, first + letters_in(cell)});
        rest.remove_prefix(at + cell.size());
    }
    return found;
}

std::size_t DelimitedText::width_of_next_rows() const {
    constexpr std::size_t kRowsAhead = 20;
    std::size_t width = 0;
    DelimitedText ahead = *this;
    for (std::size_t row = 0; row < kRowsAhead && ahead.next(); ++row) {
        const auto comment = std::ranges::find_if(ahead.cells_, starts_comment);
        width = std::max(width, static_cast<std::size_t>(comment - ahead.cells_.begin()));
    }
    return width;
}

TableHeader DelimitedText::as_header() const {
    const std::vector<CellExtent> places = extents();
    if (places.empty()) {
        return {cells_, {}};
    }
    TableHeader header;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
        if (i > 0 && cells_[i].find_first_of("([") == 0) {
            header.titles.back() += ' ' + cells_[i];
            header.extents.back().end = places[i].end;
        } else {
            header.titles.push_back(cells_[i]);
            header.extents.push_back(places[i]);
        }
    }
    if (cells_.front() == "#" && width_of_next_rows() < header.titles.size()) {
        header.titles.erase(header.titles.begin());
        header.extents.erase(header.extents.begin());
    }
    return header;
}

std::vector<std::string> DelimitedText::cells_under(const TableHeader& header) const {
    if (cells_.size() >= header.extents.size()) {
        return cells_;
    }
    // The space on each side of a missing cell, and one for the cell.
    constexpr std::size_t kNarrowestGap = 3;
    const std::vector<CellExtent> places = extents();
    std::vector<std::string> aligned;
    for (std::size_t i = 0; i < places.size(); ++i) {
        const auto title =
            std::ranges::upper_bound(header.extents, places[i].first, {}, &CellExtent::end);
        const auto column = static_cast<std::size_t>(title - header.extents.begin());
        const std::size_t gap = places[i].first - (i > 0 ? places[i - 1].end : 0);
        if (title == header.extents.end() || title->first >= places[i].end ||
            column < aligned.size() || (column > aligned.size() && gap < kNarrowestGap)) {
            return cells_;
        }
        aligned.resize(column);
        aligned.push_back(cells_[i]);
    }
    return places.empty() ? cells_ : aligned;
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

std::string csv_row(const std::vector<std::string>& cells) {
    std::string row;
    for (const std::string& cell : cells) {
        row += csv_cell(cell) + (&cell == &cells.back() ? "" : ",");
    }
    return row;
}

}  // namespace cbsim
