#include "cbsim/sim/report/size_report.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

using analysis::SizedPoint;

double share_of(const Reservation& reservation) { return bandwidth_of(reservation).approximate(); }

Table points_table(const std::vector<SizedPoint>& points, const Reservation& best) {
    Table table{{{"", "runtime"},
                 {"", "deadline"},
                 {"", "period"},
                 {"", "bandwidth"},
                 {"", "misses, at most"},
                 {"", "", true}},
                {}};
    for (const auto& [reservation, misses] : points) {
        table.rows.push_back({to_string(reservation.runtime), to_string(reservation.deadline),
                              to_string(reservation.period), percent(share_of(reservation)),
                              probability(misses), reservation == best ? "<- least" : ""});
    }
    return table;
}

void add_curve(Document& document, const SizedTask& sized, const Task& task) {
    const std::string name = printable(task.name);
    const Reservation& best = sized.sizing.best->reservation;
    if (sized.sizing.candidates.size() > 1) {
        document.blocks.insert(
            document.blocks.end(),
            {"The least runtime for each period:", points_table(sized.sizing.candidates, best)});
    }
    Chart chart{name + ": bandwidth against misses",
                "bandwidth (%)",
                "miss probability, at most",
                true,
                {},
                {{task.name, {}}}};
    for (const SizedPoint& point : sized.sizing.curve) {
        chart.series.front().points.push_back(
            {share_of(point.reservation) * 100,
             std::max(point.miss_probability, sized.target.misses / 1000)});
    }
    chart.rules.push_back({.label = "chosen", .x = share_of(*task.scheduling.reservation) * 100});
    if (sized.target.misses > 0) {
        chart.rules.push_back({.label = "target", .y = sized.target.misses});
    }
    if (std::ranges::any_of(sized.sizing.curve, [](const SizedPoint& point) {
            return point.miss_probability > 0 && point.miss_probability < 1;
        })) {
        document.blocks.insert(
            document.blocks.end(),
            {"Bandwidth against misses:", points_table(sized.sizing.curve, best), chart});
    }
}

std::string evidence_of(const SizedTask& sized, const Seen& seen, const std::string& where) {
    const Interval interval = seen.interval();
    return fmt::format(
        "{} {} of {} missed ({}; {} to {} with 95% confidence){}, which is {} the target.", where,
        seen.misses, counted(seen.released, "job"), probability(seen.miss_ratio()),
        probability(interval.low), probability(interval.high),
        sized.target.latency ? ", and the longest latency was " + brief(seen.latency) : "",
        seen.is_within(sized.target) ? "within" : "above");
}

void add_task(Document& document, const SizeStudy& study, std::size_t index) {
    const SizedTask& sized = study.tasks[index];
    const Task& task = study.updated.tasks[index_of(sized.task)];
    std::vector<Document::Block>& blocks = document.blocks;
    blocks.emplace_back(Document::Heading{printable(task.name)});
    if (sized.obstacle) {
        blocks.emplace_back(
            "It is not sized, and keeps its reservation: " + describe(*sized.obstacle) + ".");
        return;
    }
    if (sized.is_searched) {
        blocks.emplace_back(
            "No analysis covers its sleeps, locks, chain or pacing, so runtimes were tried in "
            "simulation.");
    } else if (study.is_confirmed) {
        add_curve(document, sized, task);
    }
    if (sized.overhead > 0_ns && !sized.is_searched) {
        blocks.emplace_back(fmt::format("The runtime allows {} in each period for overheads.",
                                        to_string(sized.overhead)));
    }
    if (study.plan && sized.seen.released > 0) {
        blocks.emplace_back(evidence_of(
            sized, sized.seen,
            study.is_confirmed ? "In simulation"
                               : "With " + describe(*task.scheduling.reservation) + ","));
    }
    if (study.kernel_check && !study.kernel_check->refusal) {
        blocks.emplace_back(evidence_of(sized, study.kernel_check->seen[index],
                                        "On " + describe(study.kernel_check->kernel)));
    }
    if (!is_recommended(study, sized)) {
        return;
    }
    blocks.emplace_back(Document::Verbatim{chrt_line(task.scheduling) + " PROGRAM\n"});
    if (const auto caution = caution_for(task)) {
        blocks.emplace_back("Warning: " + *caution + ".");
    }
}

void add_whole_set(Document& document, const SizeStudy& study) {
    std::vector<Document::Block>& blocks = document.blocks;
    blocks.insert(blocks.end(), {Document::Heading{"The whole set"},
                                 study.plan ? std::string{trimmed(admission_lines(*study.plan))}
                                            : study.refusal});
    if (study.plan && study.is_confirmed && study.served != analysis::Answer::Yes) {
        blocks.emplace_back(
            "No test shows that these reservations are all served in time; see `cbsim analyze`.");
    }
    if (study.stock_refusal) {
        blocks.emplace_back("On a stock Linux 6.12: " + study.stock_refusal->message);
    }
    if (study.kernel_check && study.kernel_check->refusal) {
        blocks.emplace_back(*study.kernel_check->refusal);
    }
    if (study.is_confirmed) {
        blocks.emplace_back(
            "chrt sets one thread: the threads that it starts get the default policy. It cannot "
            "set reclaiming or make partitions. `cbsim apply` does all three.");
    }
}

Json seen_json(const Seen& seen) {
    return Json::object({{"released", seen.released},
                         {"misses", seen.misses},
                         {"miss_ratio_low", seen.interval().low},
                         {"miss_ratio_high", seen.interval().high},
                         {"max_latency_ns", seen.latency}});
}

Json point_json(const SizedPoint& point) {
    return Json::object({{"runtime_ns", point.reservation.runtime},
                         {"deadline_ns", point.reservation.deadline},
                         {"period_ns", point.reservation.period},
                         {"bandwidth", share_of(point.reservation)},
                         {"miss_probability", point.miss_probability}});
}

Json sized_json(const SizeStudy& study, const SizedTask& sized) {
    const Task& task = study.updated.tasks[index_of(sized.task)];
    const bool is_given = is_recommended(study, sized);
    const auto& check = study.kernel_check;
    return Json::object(
        {{"name", task.name},
         {"best", is_given ? point_json({*task.scheduling.reservation,
                                         sized.is_proved ? sized.sizing.best->miss_probability
                                                         : sized.seen.interval().high})
                           : Json{}},
         {"chrt", is_given ? Json{chrt_line(task.scheduling)} : Json{}},
         {"target", sized.target.misses},
         {"target_latency_ns", sized.target.latency},
         {"method", sized.is_searched ? "simulation" : "analysis"},
         {"proved", is_given && sized.is_proved},
         {"clipped", sized.is_clipped},
         {"reason", sized.obstacle ? Json{describe(*sized.obstacle)} : Json{}},
         {"warning", is_given ? caution_for(task) : std::nullopt},
         {"candidates", Json::array_of(sized.sizing.candidates, point_json)},
         {"curve", Json::array_of(sized.sizing.curve, point_json)},
         {"simulated", study.plan ? seen_json(sized.seen) : Json{}},
         {"on_kernel",
          check && !check->refusal
              ? seen_json(check->seen[static_cast<std::size_t>(&sized - study.tasks.data())])
              : Json{}}});
}

}  // namespace

Document size_document(const SizeStudy& study, const std::optional<std::string>& written_to) {
    constexpr std::size_t kMostTasks = 8;
    constexpr std::ptrdiff_t kMostLines = 60;
    Document document{
        printable(study.updated.name) + (study.plan ? ": " + describe(study.plan->setup) : ""),
        size_verdict(study),
        study.is_whole(),
        {}};
    for (std::size_t index = 0; index < std::min(study.tasks.size(), kMostTasks); ++index) {
        add_task(document, study, index);
    }
    add_whole_set(document, study);
    if (!study.is_confirmed) {
        return document;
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
    return Json::object(
        {{"verdict", size_verdict(study)},
         {"target", study.request.misses.value_or(0)},
         {"confirmed", study.is_whole()},
         {"confirmed_on_kernel",
          study.kernel_check ? Json{study.kernel_check->agrees && !study.kernel_check->unconfirmed}
                             : Json{}},
         {"admitted", study.plan.has_value()},
         {"refused", study.plan ? Json{} : Json{study.refusal}},
         {"stock_kernel_refuses",
          study.stock_refusal ? Json{study.stock_refusal->message} : Json{}},
         {"served", truth_of(study.served)},
         {"remedies", remedies_of(study)},
         {"others_that_miss", study.others_that_miss},
         {"tasks",
          Json::array_of(study.tasks,
                         [&](const SizedTask& sized) { return sized_json(study, sized); })},
         {"scenario", scenario_json(study.updated)}});
}

}  // namespace cbsim
