#include "cbsim/sim/report/size_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

using analysis::SizedPoint;

double share_of(const Reservation& reservation) { return bandwidth_of(reservation).approximate(); }

std::string target_of(const SizeStudy& study) {
    return study.goal.miss_probability > 0
               ? "at most " + probability(study.goal.miss_probability) + " misses"
               : "no miss";
}

std::string verdict_of(const SizeStudy& study) {
    std::vector<std::string> sizes;
    for (const SizedTask& sized : study.tasks) {
        const Task& task = study.updated.tasks[index_of(sized.task)];
        if (!sized.sizing.best) {
            return fmt::format("No reservation gives {} {}, not even a whole CPU.",
                               printable(task.name), target_of(study));
        }
        const Reservation& chosen = *task.scheduling.reservation;
        sizes.push_back(fmt::format("{} {} in every {} ({})", printable(task.name),
                                    to_string(chosen.runtime), to_string(chosen.period),
                                    percent(share_of(chosen))));
    }
    const double headroom = study.headroom.approximate();
    return fmt::format("For {}{}, give {}{}.", target_of(study),
                       headroom > 0 ? fmt::format(" with {:.4g}% headroom", headroom * 100) : "",
                       listed(sizes), study.plan ? "" : "; but the platform does not admit that");
}

Table points_table(const std::vector<SizedPoint>& points, const Reservation& best) {
    Table table{{{"", "runtime"},
                 {"", "period"},
                 {"", "bandwidth"},
                 {"", "misses, at most"},
                 {"", "", true}},
                {}};
    for (const auto& [reservation, misses] : points) {
        table.rows.push_back({to_string(reservation.runtime), to_string(reservation.period),
                              percent(share_of(reservation)), probability(misses),
                              reservation == best ? "<- chosen" : ""});
    }
    return table;
}

void add_task(Document& document, const SizeStudy& study, const SizedTask& sized) {
    const Task& task = study.updated.tasks[index_of(sized.task)];
    const std::string name = printable(task.name);
    const Reservation& best = sized.sizing.best->reservation;
    std::vector<Document::Block>& blocks = document.blocks;
    if (sized.sizing.candidates.size() > 1) {
        blocks.insert(blocks.end(),
                      {Document::Heading{name + ": the least runtime for each period"},
                       points_table(sized.sizing.candidates, best)});
    }
    Chart chart{name + ": bandwidth against misses",
                "bandwidth (%)",
                "miss probability, at most",
                true,
                {},
                {{task.name, {}}}};
    for (const SizedPoint& point : sized.sizing.curve) {
        chart.series.front().points.push_back(
            {share_of(point.reservation) * 100, point.miss_probability});
    }
    blocks.insert(blocks.end(),
                  {Document::Heading{chart.title}, points_table(sized.sizing.curve, best), chart});
    if (study.plan) {
        const TaskSummary& measured = study.confirmation.tasks[index_of(sized.task)];
        const double ratio = static_cast<double>(measured.misses) /
                             static_cast<double>(std::max<std::uint64_t>(measured.released, 1));
        blocks.emplace_back(
            fmt::format("In simulation {} of {} missed ({}), which is {} the target.",
                        measured.misses, counted(measured.released, "job"), probability(ratio),
                        ratio <= study.goal.miss_probability ? "within" : "above"));
    }
    blocks.emplace_back(Document::Verbatim{chrt_line(task.scheduling) + " PROGRAM\n"});
}

}  // namespace

Document size_document(const SizeStudy& study, const std::optional<std::string>& written_to) {
    constexpr std::size_t kMostTasks = 8;
    constexpr std::ptrdiff_t kMostLines = 60;
    const bool all_sized = std::ranges::all_of(
        study.tasks, [](const SizedTask& sized) { return sized.sizing.best.has_value(); });
    Document document{
        printable(study.updated.name) + (study.plan ? ": " + describe(study.plan->setup) : ""),
        verdict_of(study),
        all_sized && study.plan,
        {}};
    for (const SizedTask& sized :
         std::span{study.tasks}.first(std::min(study.tasks.size(), kMostTasks))) {
        if (sized.sizing.best) {
            add_task(document, study, sized);
        }
    }
    document.blocks.insert(
        document.blocks.end(),
        {Document::Heading{"The whole set"},
         study.plan ? std::string{trimmed(admission_lines(*study.plan))} : study.refusal});
    if (study.plan && study.served != true) {
        document.blocks.emplace_back(
            "No test shows that these reservations are all served in time, as the sizes assume; "
            "see `cbsim analyze`.");
    }
    const std::string text = scenario_json(study.updated).pretty();
    if (written_to || std::ranges::count(text, '\n') > kMostLines) {
        document.blocks.emplace_back(
            written_to ? "The updated scenario is in " + printable(*written_to) + "."
                       : "The updated scenario is long; --out FILE writes it.");
    } else {
        document.blocks.insert(document.blocks.end(), {Document::Heading{"The updated scenario"},
                                                       Document::Verbatim{text}});
    }
    return document;
}

Json size_json(const SizeStudy& study) {
    const auto point_json = [](const SizedPoint& point) {
        return Json::object({{"runtime_ns", point.reservation.runtime},
                             {"period_ns", point.reservation.period},
                             {"bandwidth", share_of(point.reservation)},
                             {"miss_probability", point.miss_probability}});
    };
    const auto task_json = [&](const SizedTask& sized) {
        const Task& task = study.updated.tasks[index_of(sized.task)];
        const auto& best = sized.sizing.best;
        Json json = Json::object(
            {{"name", task.name},
             {"best",
              best ? point_json({*task.scheduling.reservation, best->miss_probability}) : Json{}},
             {"chrt", best ? Json{chrt_line(task.scheduling)} : Json{}},
             {"candidates", Json::array_of(sized.sizing.candidates, point_json)},
             {"curve", Json::array_of(sized.sizing.curve, point_json)},
             {"simulated", Json{}}});
        if (study.plan) {
            const TaskSummary& measured = study.confirmation.tasks[index_of(sized.task)];
            json.set("simulated",
                     Json::object({{"released", measured.released}, {"misses", measured.misses}}));
        }
        return json;
    };
    return Json::object({{"verdict", verdict_of(study)},
                         {"target", study.goal.miss_probability},
                         {"admitted", study.plan.has_value()},
                         {"refused", study.plan ? Json{} : Json{study.refusal}},
                         {"served", study.served},
                         {"tasks", Json::array_of(study.tasks, task_json)},
                         {"scenario", scenario_json(study.updated)}});
}

}  // namespace cbsim
