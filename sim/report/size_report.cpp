#include "cbsim/sim/report/size_report.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/chrt.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/formats/text/shell.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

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
    if (study.is_confirmed && sized.overhead + sized.headroom + sized.slack > 0_ns) {
        blocks.emplace_back(fmt::format(
            "In each period the runtime allows {} for overheads, {} of headroom and {} to catch "
            "up.",
            to_string(sized.overhead), to_string(sized.headroom), to_string(sized.slack)));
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
}

std::string present_text(const SizeStudy& study, std::size_t index) {
    const SizedTask& sized = study.tasks[index];
    const Seen& seen = study.seen_at_present[index];
    if (!sized.present) {
        return "-";
    }
    if (seen.misses > 0) {
        return fmt::format("{}: {} miss", describe(*sized.present), probability(seen.miss_ratio()));
    }
    return describe(*sized.present) +
           (seen.is_within(sized.target) ? ": no miss" : ": chain is late");
}

std::string evidence_text(const SizedTask& sized) {
    if (sized.is_proved) {
        return sized.target.misses > 0
                   ? "proved: at most " + probability(sized.sizing.best->miss_probability)
                   : "proved";
    }
    return fmt::format(
        "{} in {} simulated jobs",
        sized.seen.misses == 0 ? "no miss" : counted(sized.seen.misses, "miss", "misses"),
        sized.seen.released);
}

/// A scenario with threads is for `cbsim apply`, which finds them.
void add_next_step(Document& document, const SizeStudy& study,
                   const std::optional<std::string>& written_to) {
    constexpr std::size_t kMostLines = 8;
    std::string lines;
    for (const SizedTask& sized :
         std::span{study.tasks}.first(std::min(study.tasks.size(), kMostLines))) {
        const Task& task = study.updated.tasks[index_of(sized.task)];
        if (!sized.obstacle && !task.thread) {
            lines += fmt::format("{} PROGRAM   # {}\n", chrt_line(task.scheduling),
                                 printable(task.name));
        }
    }
    if (!lines.empty()) {
        document.blocks.insert(document.blocks.end(),
                               {"",
                                "chrt starts a program of one thread; for running threads, or "
                                "reclaiming, see `cbsim convert --to chrt`:",
                                Document::Verbatim{lines}, ""});
    }
    document.blocks.emplace_back(
        written_to ? "Next: sudo cbsim apply " + printable(shell_word(*written_to)) + " -- PROGRAM"
                   : "Next: add --out sized.json, for `cbsim apply`. --steps shows the working.");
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
    if (study.kernel_check && study.kernel_check->refusal) {
        blocks.emplace_back(*study.kernel_check->refusal);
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
    const auto index = static_cast<std::size_t>(&sized - study.tasks.data());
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
         {"reclaim", is_given && task.scheduling.reservation->reclaim},
         {"deadline_assumed", task.workload->is_deadline_assumed},
         {"added", Json::object({{"overhead_ns", sized.overhead},
                                 {"headroom_ns", sized.headroom},
                                 {"catch_up_ns", sized.slack}})},
         {"catch_up_ns", sized.catch_up < kLongestDuration ? sized.catch_up : std::nullopt},
         {"present",
          sized.present && !study.seen_at_present.empty()
              ? seen_json(study.seen_at_present[index]).set("policy", describe(*sized.present))
              : Json{}},
         {"fifo_priority",
          study.fifo_priorities.empty() ? Json{} : Json{study.fifo_priorities[index]}},
         {"reason", sized.obstacle ? Json{describe(*sized.obstacle)} : Json{}},
         {"warning", is_given ? caution_for(task) : std::nullopt},
         {"candidates", Json::array_of(sized.sizing.candidates, point_json)},
         {"curve", Json::array_of(sized.sizing.curve, point_json)},
         {"simulated", study.plan ? seen_json(sized.seen) : Json{}},
         {"on_kernel", check && !check->refusal ? seen_json(check->seen[index]) : Json{}}});
}

Table advice_table(const SizeStudy& study) {
    constexpr std::size_t kMostRows = 40;
    Table table{{{"", "task", true},
                 {"", "runtime"},
                 {"", "deadline"},
                 {"", "period"},
                 {"", "CPU"},
                 {"", "longest job"},
                 {"", "added"},
                 {"", "catches up"},
                 {"", "evidence", true}},
                {}};
    if (!study.seen_at_present.empty()) {
        table.columns.push_back({"", "now, beside busy loops", true});
    }
    for (std::size_t index = 0; index < study.tasks.size(); ++index) {
        const SizedTask& sized = study.tasks[index];
        const Task& task = study.updated.tasks[index_of(sized.task)];
        if (table.rows.size() == kMostRows) {
            table.rows.emplace_back(table.columns.size()).front() =
                fmt::format("{} more: --json", study.tasks.size() - index);
            break;
        }
        if (sized.obstacle) {
            continue;
        }
        const Reservation& given = *task.scheduling.reservation;
        table.rows.push_back({task.name, to_string(given.runtime), to_string(given.deadline),
                              to_string(given.period), percent(share_of(given)),
                              brief(execution_time(*task.workload).longest),
                              brief(sized.overhead + sized.headroom + sized.slack),
                              catch_up_text(sized), evidence_text(sized)});
        if (!study.seen_at_present.empty()) {
            table.rows.back().push_back(present_text(study, index));
        }
    }
    return table;
}

}  // namespace

Document size_document(const SizeStudy& study, const std::optional<std::string>& written_to,
                       bool shows_steps) {
    constexpr std::size_t kMostTasks = 8;
    Document document{
        printable(study.updated.name) + (study.plan ? ": " + describe(study.plan->setup) : ""),
        size_verdict(study),
        study.is_whole(),
        {}};
    const bool has_advice =
        study.is_confirmed && (!study.kernel_check || study.kernel_check->agrees);
    if (has_advice) {
        document.blocks = {"", advice_table(study), ""};
        std::ranges::copy(size_notes(study), std::back_inserter(document.blocks));
        add_next_step(document, study, written_to);
    }
    if (shows_steps || !has_advice) {
        for (std::size_t index = 0; index < std::min(study.tasks.size(), kMostTasks); ++index) {
            if (shows_steps || study.tasks[index].obstacle ||
                (study.plan && study.tasks[index].seen.released > 0)) {
                add_task(document, study, index);
            }
        }
        add_whole_set(document, study);
    }
    return document;
}

Json size_json(const SizeStudy& study) {
    const std::vector<std::string> notes =
        study.is_confirmed ? size_notes(study) : std::vector<std::string>{};
    return Json::object(
        {{"verdict",
          std::string{trimmed(fmt::format("{} {}", size_verdict(study), fmt::join(notes, " ")))}},
         {"allowance_ns", study.updated.platform.allowance},
         {"stall_ns", study.request.stall},
         {"catch_up_target_ns", study.catch_up_target()},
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
