#include "cbsim/sim/report/page/html_page.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/report/page/chart_svg.hpp"
#include "cbsim/sim/report/page/markup.hpp"
#include "cbsim/sim/report/page/page_data.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

namespace cbsim {
namespace {

std::string table_html(const Table& table) {
    std::string groups;
    std::string titles;
    for (std::size_t column = 0, span = 1; column < table.columns.size(); ++column, ++span) {
        const Table::Column& here = table.columns[column];
        titles += fmt::format(R"(<th scope="col"{}><button type="button">{}</button></th>)",
                              here.is_text ? R"( class="text")" : "", escaped(here.title));
        if (column + 1 == table.columns.size() || table.columns[column + 1].group != here.group) {
            groups +=
                fmt::format(R"(<th colspan="{}"{}>{}</th>)", std::exchange(span, 0),
                            here.group.empty() ? "" : R"( class="group")", escaped(here.group));
        }
    }
    std::string html = fmt::format(
        R"(<div class="table"><table class="results"><thead><tr>{}</tr><tr>{}</tr></thead><tbody>)",
        groups, titles);
    for (const std::vector<std::string>& row : table.rows) {
        html += "<tr>";
        for (std::size_t column = 0; column < row.size(); ++column) {
            const Table::Column& here = table.columns[column];
            const bool alarms = here.title == "misses" && row[column] != "0";
            html += fmt::format(R"(<td class="{}{}">{}</td>)", here.is_text ? "text" : "",
                                alarms ? "miss" : "", escaped(row[column]));
        }
        html += "</tr>\n";
    }
    return html + "</tbody></table></div>\n";
}

std::string lines_html(const char* tag, std::string_view text) {
    std::string html;
    while (!text.empty()) {
        html += (html.empty() ? "" : "\n") + escaped(take_line(text));
    }
    return fmt::format("<{0}>{1}</{0}>\n", tag, html);
}

std::string block_html(const Document::Block& block) {
    if (const auto* heading = std::get_if<Document::Heading>(&block)) {
        return lines_html("h2", heading->text);
    }
    if (const auto* verbatim = std::get_if<Document::Verbatim>(&block)) {
        return lines_html("pre", verbatim->text);
    }
    if (const auto* table = std::get_if<Table>(&block)) {
        return table_html(*table);
    }
    const auto* chart = std::get_if<Chart>(&block);
    return chart != nullptr ? chart_html(*chart) : lines_html("p", std::get<std::string>(block));
}

std::string omissions_html(const std::vector<DrawnRun>& runs) {
    std::string html;
    for (const auto& [label, setup, timeline, summary, plan] : runs) {
        Duration kept;
        for (const Excerpt& excerpt : timeline->excerpts()) {
            kept += excerpt.to - excerpt.from;
        }
        const std::string subject = runs.size() > 1 ? printable(label) + ": the" : "The";
        if (!timeline->is_whole()) {
            html += lines_html(
                "p", fmt::format("{} timeline keeps {} of the run's {}: the start, the end, and "
                                 "what surrounds the worst misses. The rest is shaded, but each "
                                 "task keeps its own worst misses. The tables and charts "
                                 "cover the whole run.",
                                 subject, brief(kept),
                                 brief(timeline->excerpts().back().to.since_start())));
        }
        if (setup->tasks.size() > Timeline::kMostTasks) {
            html += lines_html(
                "p", fmt::format("{} timeline has only {} of the {} tasks. To see others, make the "
                                 "page again with --tasks NAME,...",
                                 subject, Timeline::kMostTasks, setup->tasks.size()));
        }
        if (setup->kernel && !setup->kernel->has_switches) {
            html += lines_html(
                "p", subject + " timeline has jobs only, since context switches were not traced.");
        }
    }
    return html;
}

/// In one pass, so that users' text is never taken for a placeholder.
std::string filled(std::string_view pattern,
                   const std::map<std::string_view, std::string>& values) {
    std::string text;
    for (std::size_t open = 0; (open = pattern.find("{{")) != std::string_view::npos;) {
        const std::size_t close = pattern.find("}}", open);
        text.append(pattern.substr(0, open))
            .append(values.at(pattern.substr(open + 2, close - open - 2)));
        pattern.remove_prefix(close + 2);
    }
    return text.append(pattern);
}

}  // namespace

std::string html_page(const Document& document, const Scene& scene) {
    std::string before;
    std::string after;
    for (const Document::Block& block : document.blocks) {
        (std::holds_alternative<Chart>(block) && !scene.runs.empty() ? after : before) +=
            block_html(block);
    }
    const char* good_or_bad = document.is_good == true ? "good" : "bad";
    return filled(kPageHtml, {{"title", escaped(document.title)},
                              {"verdict", escaped(document.verdict)},
                              {"mood", document.is_good ? good_or_bad : ""},
                              {"before", before},
                              {"after", after},
                              {"omissions", omissions_html(scene.runs)},
                              {"data", page_data(scene)},
                              {"style", std::string{kPageCss}},
                              {"script", std::string{kPageScript}}});
}

}  // namespace cbsim
