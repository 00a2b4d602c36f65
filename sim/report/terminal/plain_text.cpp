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
            widest = std::max(widest, display_width(fitted(row[column], kWidestCell)));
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
            cells[column] = fitted(cells[column], kWidestCell);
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

std::string render(const Document& document) {
    std::string text = document.verdict + "\n\n" + document.title + '\n';
    for (const Document::Block& block : document.blocks) {
        if (const auto* line = std::get_if<std::string>(&block)) {
            text += *line + '\n';
        } else if (const auto* heading = std::get_if<Document::Heading>(&block)) {
            text += '\n' + heading->text + '\n';
        } else if (const auto* verbatim = std::get_if<Document::Verbatim>(&block)) {
            text += indented(verbatim->text, 2);
        } else if (const auto* table = std::get_if<Table>(&block)) {
            text += indented(render(*table), 2);
        }
    }
    return text;
}

}  // namespace cbsim
