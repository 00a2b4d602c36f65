#include "cbsim/sim/report/page/html_page.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/report/page/chart_svg.hpp"
#include "cbsim/sim/report/page/markup.hpp"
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
        titles += fmt::format("<th{}>{}</th>", here.is_text ? R"( class="text")" : "",
                              escaped(here.title));
        if (column + 1 == table.columns.size() || table.columns[column + 1].group != here.group) {
            groups +=
                fmt::format(R"(<th colspan="{}"{}>{}</th>)", std::exchange(span, 0),
                            here.group.empty() ? "" : R"( class="group")", escaped(here.group));
        }
    }
    std::string html =
        fmt::format(R"(<div class="table"><table><thead><tr>{}</tr><tr>{}</tr></thead><tbody>)",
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
    return chart != nullptr ? chart_svg(*chart) : lines_html("p", std::get<std::string>(block));
}

// Flat lists of numbers, with times counted from the excerpt's start. page.js names the columns.
std::string excerpt_data(const Excerpt& excerpt) {
    std::vector<std::int64_t> spans;
    std::vector<std::int64_t> marks;
    std::vector<std::int64_t> budgets;
    const auto number = [](auto id) { return static_cast<std::int64_t>(id); };
    for (const Span& span : excerpt.spans) {
        spans.insert(spans.end(),
                     {number(span.task), number(span.state), (span.from - excerpt.from).ns(),
                      (span.to - span.from).ns(),
                      span.state == Doing::Blocked ? number(span.resource) : number(span.cpu)});
    }
    for (const auto& [kind, task, at, job] : excerpt.marks) {
        marks.insert(marks.end(),
                     {number(task), number(kind), (at - excerpt.from).ns(), number(job.index),
                      kind == EventKind::Run ? 0 : (at - job.release).ns(),
                      job.deadline == Instant::never() ? 0 : (job.deadline - job.release).ns()});
    }
    for (const auto& [task, at, state] : excerpt.budgets) {
        budgets.insert(budgets.end(), {number(task), (at - excerpt.from).ns(), state.budget.ns(),
                                       (state.deadline - at).ns()});
    }
    std::vector<std::int64_t> holds;
    for (const auto& [task, lock, from, to] : excerpt.holds) {
        holds.insert(holds.end(),
                     {number(task), number(lock), (from - excerpt.from).ns(), (to - from).ns()});
    }
    std::vector<std::int64_t> wake_ups;
    for (const auto& [by, task, at] : excerpt.wake_ups) {
        wake_ups.insert(wake_ups.end(), {number(by), number(task), (at - excerpt.from).ns()});
    }
    return fmt::format(
        R"({{"from":{},"to":{},"spans":[{}],"marks":[{}],"budgets":[{}],"holds":[{}],"wakeUps":[{}]}})",
        excerpt.from.ns(), excerpt.to.ns(), fmt::join(spans, ","), fmt::join(marks, ","),
        fmt::join(budgets, ","), fmt::join(holds, ","), fmt::join(wake_ups, ","));
}

std::string run_data(const LabelledTimeline& run) {
    const Setup& setup = *run.setup;
    const Json tasks = Json::array_of(
        std::span{setup.tasks}.first(run.timeline->tasks()), [&](const PlacedTask& task) {
            const auto& reservation = task.scheduling.reservation;
            const Duration runtime =
                reservation
                    ? reservation->adaptive.value_or(Adaptation{.max = reservation->runtime}).max
                    : 0_ns;
            return Json::object(
                {{"name", printable(task.name)}, {"runtime", setup.kernel ? 0_ns : runtime}});
        });
    std::vector<std::string> excerpts;
    std::ranges::transform(run.timeline->excerpts(), std::back_inserter(excerpts), excerpt_data);
    const bool has_switches = !setup.kernel || setup.kernel->has_switches;
    return fmt::format(
        R"({{"label":{},"cpus":{},"tasks":{},"resources":{},"excerpts":[{}]}})",
        Json{printable(run.label)}.compact(), has_switches ? setup.platform.cpus : 0,
        tasks.compact(),
        Json::array_of(setup.resources, [](const Resource& resource) { return describe(resource); })
            .compact(),
        fmt::join(excerpts, ",\n"));
}

// No "<" is left in the data, so nothing in it can end its script element.
std::string page_data(const std::vector<LabelledTimeline>& runs, Window window) {
    std::vector<std::string> parts;
    std::ranges::transform(runs, std::back_inserter(parts), run_data);
    const auto as_text = [](const auto& name) { return std::string_view{name}; };
    std::string data;
    for (const char letter : fmt::format(
             R"({{"window":[{},{}],"palette":{},"kinds":{},"runs":[{}]}})", window.from.ns(),
             window.to.ns(), Json::array_of(kPalette, as_text).compact(),
             Json::array_of(kSpellings<EventKind>, as_text).compact(), fmt::join(parts, ",\n"))) {
        data += letter == '<' ? "\\u003c" : std::string_view{&letter, 1};
    }
    return data;
}

std::string omissions_html(const std::vector<LabelledTimeline>& runs) {
    std::string html;
    for (const auto& [label, setup, timeline] : runs) {
        Duration kept;
        for (const Excerpt& excerpt : timeline->excerpts()) {
            kept += excerpt.to - excerpt.from;
        }
        const std::string subject = runs.size() > 1 ? printable(label) + ": the" : "The";
        if (!timeline->is_whole()) {
            html += lines_html(
                "p",
                fmt::format(
                    "{} timeline keeps {} of the run's {}: the start, and what surrounds the worst "
                    "misses. The rest is shaded. The figures cover the whole run.",
                    subject, brief(kept), brief(timeline->excerpts().back().to.since_start())));
        }
        if (timeline->tasks() < setup->tasks.size()) {
            html += lines_html(
                "p", fmt::format("{} timeline leaves out all but the first {} of {} tasks.",
                                 subject, timeline->tasks(), setup->tasks.size()));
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

std::string html_page(const Document& document, const std::vector<LabelledTimeline>& runs,
                      Window window) {
    std::string before;
    std::string after;
    for (const Document::Block& block : document.blocks) {
        (std::holds_alternative<Chart>(block) && !runs.empty() ? after : before) +=
            block_html(block);
    }
    const char* good_or_bad = document.is_good == true ? "good" : "bad";
    return filled(kPageHtml, {{"title", escaped(document.title)},
                              {"verdict", escaped(document.verdict)},
                              {"mood", document.is_good ? good_or_bad : ""},
                              {"before", before},
                              {"after", after},
                              {"omissions", omissions_html(runs)},
                              {"data", page_data(runs, window)},
                              {"style", std::string{kPageCss}},
                              {"script", std::string{kPageScript}}});
}

Chart response_chart(std::string title,
                     const std::vector<std::pair<std::string, TaskSummary>>& curves) {
    constexpr std::size_t kMostSteps = 400;
    Chart chart{std::move(title), "response time (ms)",
                "share of jobs that take this long or longer", true};
    for (const auto& [label, task] : curves) {
        if (!task.response) {
            continue;
        }
        std::vector<Chart::Point>& points =
            chart.series.emplace_back(Chart::Series{label, {}}).points;
        const std::vector<HistogramBin>& bins = task.response->histogram;
        std::uint64_t left = task.finished;
        for (std::size_t bin = 0; bin < bins.size(); left -= bins[bin++].jobs) {
            const double share = static_cast<double>(left) / static_cast<double>(task.finished);
            if (bin % (bins.size() / kMostSteps + 1) == 0 || bin + 1 == bins.size()) {
                points.insert(points.end(),
                              {{points.empty() ? 0 : points.back().x, share},
                               {static_cast<double>(bins[bin].longest.ns()) / 1e6, share}});
            }
        }
    }
    return chart;
}

}  // namespace cbsim
