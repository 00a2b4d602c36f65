#include "cbsim/sim/report/diff_report.hpp"

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

constexpr std::size_t kMostDiffLines = 12;

struct Changed {
    std::string metric;
    JsonNode before;
    JsonNode after;
};

std::vector<Changed> changes_of(const Difference& difference, std::size_t task) {
    std::vector<Changed> changes;
    if (difference.before[task] && difference.after[task]) {
        const JsonNode before = measurements_json(*difference.before[task]).node();
        const JsonNode after = measurements_json(*difference.after[task]).node();
        for (const JsonNode& old : before.children) {
            if (const JsonNode* now = after.find(old.key);
                now != nullptr && now->text != old.text) {
                changes.push_back({old.key, old, *now});
            }
        }
    }
    return changes;
}

std::string change_text(const Changed& changed) {
    const bool is_time = changed.metric.ends_with("_ns");
    const auto value = [&](const JsonNode& node) {
        if (node.type == JsonNode::Type::Null) {
            return std::string{"none"};
        }
        return is_time ? to_string(Duration{std::stoll(node.text)}) : node.text;
    };
    return fmt::format("{} {} -> {}",
                       changed.metric.substr(0, changed.metric.size() - (is_time ? 3 : 0)),
                       value(changed.before), value(changed.after));
}

std::string section(const char* title, const std::vector<std::string>& lines) {
    if (lines.empty()) {
        return "";
    }
    const auto shown = std::span{lines}.first(std::min(lines.size(), kMostDiffLines));
    return fmt::format("{}:\n  {}\n{}", title, fmt::join(shown, "\n  "),
                       shown.size() < lines.size()
                           ? fmt::format("  and {} more\n", lines.size() - shown.size())
                           : "");
}

std::string event_lines(const Divergence& divergence, const Difference& difference) {
    const std::vector<std::string>& names = difference.names;
    const std::array sides{std::pair{' ', &divergence.context}, std::pair{'-', &divergence.before},
                           std::pair{'+', &divergence.after}};
    std::size_t time_width = 1;
    std::size_t name_width = 1;
    for (const auto& [sign, events] : sides) {
        for (const Event& event : *events) {
            time_width = std::max(time_width, to_string(event.at).size());
            name_width =
                std::max(name_width, display_width(printable(names[index_of(event.task)])));
        }
    }
    std::string text;
    for (const auto& [sign, events] : sides) {
        for (const Event& event : *events) {
            const std::string name = has_task(event.kind) ? names[index_of(event.task)] : "";
            text += fmt::format(
                "  {} {:>{}}  {}  {}{}{}\n", sign, to_string(event.at), time_width,
                padded(name, name_width), describe(event),
                event.resource ? ", " + describe(difference.resources[index_of(*event.resource)])
                               : "",
                event.other ? ", task " + in_quotes(names[index_of(*event.other)]) : "");
        }
    }
    return text;
}

}  // namespace

std::string change_report(const TraceChange& change, const std::string& before,
                          const std::string& after) {
    const Difference& difference = change.events;
    std::string text;
    if (const auto& divergence = difference.divergence) {
        text = fmt::format(
            "The traces first differ at {}, after {}.\nLines with - are from {}, and with + from "
            "{}:\n{}",
            to_string(divergence->at), counted(divergence->events_alike, "matching event"),
            printable(before), printable(after), event_lines(*divergence, difference));
        std::vector<std::string> lines;
        for (std::size_t task = 0; task < difference.names.size(); ++task) {
            std::vector<std::string> parts;
            for (const Changed& changed : changes_of(difference, task)) {
                parts.push_back(change_text(changed));
            }
            if (!parts.empty()) {
                lines.push_back(fmt::format("{}: {}", printable(difference.names[task]),
                                            fmt::join(parts, ", ")));
            }
        }
        text += lines.empty() ? "No task's totals changed.\n" : section("Changed per task", lines);
    } else {
        text = fmt::format("The traces match in all {} events.\n", difference.events);
    }
    return text + section("Changed in the setup", change.setup);
}

Json change_json(const TraceChange& change) {
    const Difference& difference = change.events;
    const EventFormat format{difference.names, difference.resources};
    const auto events_json = [&](const std::vector<Event>& events) {
        return Json::array_of(events, [&](const Event& event) {
            std::string line;
            format.append(line, event);
            return parse_json(line, "event");
        });
    };
    Json json = Json::object({{"same", !difference.divergence},
                              {"events_alike", difference.events},
                              {"setup_changes", change.setup},
                              {"divergence", Json{}}});
    if (const auto& divergence = difference.divergence) {
        json.set("divergence", Json::object({{"at_ns", divergence->at},
                                             {"context", events_json(divergence->context)},
                                             {"before", events_json(divergence->before)},
                                             {"after", events_json(divergence->after)}}));
    }
    Json tasks = Json::array();
    for (std::size_t task = 0; task < difference.names.size(); ++task) {
        for (const Changed& changed : changes_of(difference, task)) {
            tasks.push(Json::object({{"task", difference.names[task]},
                                     {"metric", changed.metric},
                                     {"before", changed.before},
                                     {"after", changed.after}}));
        }
    }
    return json.set("task_changes", std::move(tasks));
}

std::string golden_details(const GoldenResult& result) {
    std::string text =
        result.is_behind ? "This trace was written by release 1.0, so it is checked under that "
                           "release's ideal dispatch. --update rewrites it with Linux's dispatch.\n"
                         : "";
    for (const std::string& problem : result.problems) {
        text += problem + '\n';
    }
    return result.change && !result.change->is_empty()
               ? text + change_report(*result.change, "the golden trace", "this run")
               : text;
}

}  // namespace cbsim
