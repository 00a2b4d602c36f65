#include "cbsim/sim/report/terminal/plain_text.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/core/text/utf8.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

constexpr std::size_t kGap = 2;
constexpr std::size_t kWidestCell = 48;

struct Group {
    std::size_t first;
    std::size_t end;
};

std::vector<Group> groups_of(const Table& table) {
    std::vector<Group> groups;
    for (std::size_t column = 0; column < table.columns.size(); ++column) {
        if (column == 0 || table.columns[column].group != table.columns[column - 1].group) {
            groups.push_back({column, column});
        }
        ++groups.back().end;
    }
    return groups;
}

std::size_t width_of(const Group& group, const std::vector<std::size_t>& widths) {
    std::size_t width = kGap * (group.end - group.first - 1);
    for (std::size_t column = group.first; column < group.end; ++column) {
        width += widths[column];
    }
    return width;
}

std::vector<std::string_view> lines_of(std::string_view text) {
    std::vector<std::string_view> lines;
    while (!text.empty()) {
        lines.push_back(text.substr(0, text.find('\n')));
        text.remove_prefix(std::min(lines.back().size() + 1, text.size()));
    }
    return lines;
}

void end_line(std::string& text) {
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
}

std::string ruled(const std::string& title, std::size_t width) {
    const std::size_t spare = width - display_width(title);
    if (title.empty() || spare < 4) {
        return std::string(spare, ' ') + title;
    }
    return fmt::format("{:─>{}}", " ", spare / 2) + title +
           fmt::format("{:─<{}}", " ", spare - spare / 2);
}

void leave_blank_line(std::string& text) { text += text.ends_with("\n\n") ? "" : "\n"; }

/// The first column, and those from `first` up to `end`.
Table part_of(const Table& table, std::size_t first, std::size_t end) {
    const auto cut = [&](const auto& whole) {
        std::vector part{whole.front()};
        std::ranges::copy(std::span{whole}.subspan(first, end - first), std::back_inserter(part));
        return part;
    };
    Table part{cut(table.columns), {}};
    std::ranges::transform(table.rows, std::back_inserter(part.rows), cut);
    return part;
}

bool has_lines_within(const std::string& text, std::size_t width) {
    return std::ranges::all_of(lines_of(text),
                               [&](std::string_view line) { return display_width(line) <= width; });
}

// Each part repeats the first column. Columns that share a title stay together.
std::string render_in_parts(const Table& table, std::size_t width) {
    if (std::string whole = render(table); has_lines_within(whole, width)) {
        return whole;
    }
    const std::vector<Table::Column>& columns = table.columns;
    std::string text;
    std::size_t first = 1;
    std::size_t end = 1;
    for (std::size_t next = 2; next <= columns.size(); ++next) {
        if (next < columns.size() && !columns[next].group.empty() &&
            columns[next].group == columns[next - 1].group) {
            continue;
        }
        if (end > first && !has_lines_within(render(part_of(table, first, next)), width)) {
            text += render(part_of(table, first, end)) + '\n';
            first = end;
        }
        end = next;
    }
    return text + render(part_of(table, first, end));
}

}  // namespace

// fmt knows the widths, and shows them by how much it pads.
std::size_t display_width(std::string_view text) {
    if (std::ranges::all_of(text, [](char letter) { return letter >= ' ' && letter <= '~'; })) {
        return text.size();
    }
    const std::size_t enough = 2 * text.size() + 1;
    return enough - (fmt::formatted_size("{:{}}", text, enough) - text.size());
}

std::string fitted(std::string_view text, std::size_t width) {
    std::string shown = printable(text);
    if (display_width(shown) <= width) {
        return shown;
    }
    std::size_t end = 0;
    while (display_width(std::string_view{shown}.substr(0, end + utf8_length(shown.substr(end)))) <
           width) {
        end += utf8_length(shown.substr(end));
    }
    return shown.substr(0, end) + "…";
}

std::string shortened(std::string_view text, std::size_t width) {
    std::string shown = printable(text);
    if (display_width(shown) <= width) {
        return shown;
    }
    std::string_view tail = std::string_view{shown}.substr(shown.size() - width / 3);
    while (!tail.empty() && utf8_length(tail) == 0) {
        tail.remove_prefix(1);
    }
    return fitted(shown, width - display_width(tail)).append(tail);
}

std::string padded(std::string_view text, std::size_t width) {
    return fmt::format("{:{}}", fitted(text, width), width);
}

std::vector<std::string> wrapped(std::string_view text, std::size_t width) {
    std::vector<std::string> lines;
    for (const std::string_view paragraph : split(text, "\n")) {
        std::size_t room = 0;
        for (const std::string_view word : split(paragraph, " ")) {
            const std::size_t needs = display_width(word);
            if (needs >= room) {
                lines.emplace_back(word);
                room = width - std::min(needs, width);
            } else {
                lines.back().append(" ").append(word);
                room -= needs + 1;
            }
        }
    }
    return lines;
}

std::size_t width_of(const Table& table) {
    std::size_t total = 0;
    for (std::size_t column = 0; column < table.columns.size(); ++column) {
        std::size_t widest = display_width(table.columns[column].title);
        for (const std::vector<std::string>& row : table.rows) {
            widest = std::max(widest, display_width(shortened(row[column], kWidestCell)));
        }
        total += widest + (column > 0 ? kGap : 0);
    }
    return total;
}

std::string render(const Table& table) {
    std::vector<std::vector<std::string>> lines{{}};
    for (const Table::Column& column : table.columns) {
        lines.front().push_back(column.title);
    }
    lines.insert(lines.end(), table.rows.begin(), table.rows.end());
    std::vector<std::size_t> widths(table.columns.size(), 1);
    for (std::vector<std::string>& cells : lines) {
        for (std::size_t column = 0; column < cells.size(); ++column) {
            cells[column] = shortened(cells[column], kWidestCell);
            widths[column] = std::max(widths[column], display_width(cells[column]));
        }
    }

    std::string text;
    for (const Group& group : groups_of(table)) {
        const std::string title = fitted(table.columns[group.first].group, kWidestCell);
        widths[group.first] +=
            std::max(display_width(title), width_of(group, widths)) - width_of(group, widths);
        text += ruled(title, width_of(group, widths)) + std::string(kGap, ' ');
    }
    if (trimmed(text).empty()) {
        text.clear();
    } else {
        end_line(text);
    }
    for (const std::vector<std::string>& cells : lines) {
        for (std::size_t column = 0; column < cells.size(); ++column) {
            const std::string blanks(widths[column] - display_width(cells[column]), ' ');
            text +=
                (table.columns[column].is_text ? cells[column] + blanks : blanks + cells[column]) +
                std::string(kGap, ' ');
        }
        end_line(text);
    }
    return text;
}

std::string folded(std::string_view text, std::size_t width, std::size_t indent) {
    std::string result;
    for (const std::string_view line : lines_of(text)) {
        std::string_view rest = line;
        std::size_t room = width;
        while (display_width(rest) > room) {
            std::size_t end = rest.find(' ', rest.find_first_not_of(' '));
            for (std::size_t later = end;
                 later != std::string_view::npos && display_width(rest.substr(0, later)) <= room;
                 later = rest.find(' ', later + 1)) {
                end = later;
            }
            if (end == std::string_view::npos) {
                break;
            }
            result.append(rest.substr(0, end)).append("\n").append(indent, ' ');
            rest.remove_prefix(end + 1);
            room = width - std::min(indent, width);
        }
        result.append(rest) += '\n';
    }
    return result;
}

std::string render(const Document& document, std::size_t width) {
    std::string text = folded(document.verdict, width, 0);
    bool follows_heading = false;
    for (const Document::Block& block : document.blocks) {
        const auto* heading = std::get_if<Document::Heading>(&block);
        if (heading != nullptr) {
            leave_blank_line(text);
            text += folded(heading->text, width, 0);
        } else if (const auto* paragraph = std::get_if<std::string>(&block)) {
            text += folded(*paragraph, width, kBlockIndent);
            if (paragraph->empty()) {
                leave_blank_line(text);
            }
        } else if (const auto* verbatim = std::get_if<Document::Verbatim>(&block)) {
            text += indented(verbatim->text, kBlockIndent);
        } else if (const auto* table = std::get_if<Table>(&block)) {
            if (!follows_heading && !text.ends_with(":\n")) {
                leave_blank_line(text);
            }
            text += indented(render_in_parts(*table, width - std::min(kBlockIndent, width)),
                             kBlockIndent) +
                    '\n';
        }
        follows_heading = heading != nullptr;
    }
    leave_blank_line(text);
    text += folded(document.title, width, kBlockIndent);
    text += document.next.empty() ? "" : "Next: " + printable(document.next) + '\n';
    return text.substr(0, text.find_last_not_of('\n') + 1) + '\n';
}

}  // namespace cbsim
