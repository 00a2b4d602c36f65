#include "cbsim/sim/report/size/size_working.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/size/size_terms.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

namespace cbsim {
namespace {

using analysis::SizedPoint;

Table sized_points_table(const std::vector<SizedPoint>& points, const Reservation& marked,
                         const std::string& mark) {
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
                              probability(misses), reservation == marked ? "<- " + mark : ""});
    }
    return table;
}

/// From the least runtime that meets the target to the recommended one.
std::string derivation_of(const SizeStudy& study, const SizedTask& sized) {
    std::vector<std::string> parts;
    for (const auto& [time, why] : std::initializer_list<std::pair<Duration, std::string_view>>{
             {sized.headroom, "of headroom"},
             {sized.slack, "to catch up after a stall"},
             {sized.growth, "because smaller runtimes missed when the whole set was simulated"},
             {rounding_of(study, sized), kWhyRounding}}) {
        if (time > 0_ns) {
            parts.push_back(fmt::format("{} {}", to_string(time), why));
        }
    }
    return fmt::format(
        "The least runtime {} is {}{}. {}.",
        sized.is_searched ? "that was found to meet the target" : "that meets the target",
        describe(sized.sizing.best->reservation),
        sized.overhead > 0_ns ? ", of which " + to_string(sized.overhead) + " is for overheads"
                              : "",
        parts.empty()
            ? "That is the chosen runtime"
            : fmt::format("The chosen runtime, {}, adds {}",
                          to_string(task_of(study, sized).scheduling.reservation->runtime),
                          fmt::join(parts, "; ")));
}

void add_periods(Document& document, const analysis::Sizing& sizing, const std::string& added) {
    if (sizing.candidates.size() <= 1) {
        return;
    }
    const Reservation& best = sizing.best->reservation;
    const bool has_cheaper = std::ranges::any_of(sizing.candidates, [&](const SizedPoint& point) {
        return bandwidth_of(point.reservation) < bandwidth_of(best);
    });
    document.blocks.insert(
        document.blocks.end(),
        {has_cheaper ? "The least runtime for each period. The longest period that costs about as "
                       "little as any is chosen, since a job then waits for fewer new budgets:"
                     : "The least runtime for each period. The longest of the cheapest is chosen:",
         sized_points_table(sizing.candidates, best, "chosen period" + added)});
}

void add_curve(Document& document, const SizedTask& sized, const Task& task,
               const std::string& added) {
    Chart chart{printable(task.name) + ": bandwidth against misses",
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
            {"How often jobs would miss with other runtimes:",
             sized_points_table(sized.sizing.curve, sized.sizing.best->reservation,
                                "least for the target" + added),
             chart});
    }
}

std::string evidence_of(const SizedTask& sized, const Seen& seen, const std::string& where) {
    const Interval interval = seen.interval();
    return fmt::format(
        "{} {} of {} missed{}, which is {} the target. With 95% confidence, the share that misses "
        "is from {} to {}.",
        where, seen.misses, counted(seen.released, "job"),
        sized.target.latency ? " and the longest latency was " + brief(seen.latency) : "",
        seen.is_within(sized.target) ? "within" : "above", probability(interval.low),
        probability(interval.high));
}

void add_task_working(Document& document, const SizeStudy& study, std::size_t index) {
    const SizedTask& sized = study.tasks[index];
    const Task& task = task_of(study, sized);
    std::vector<Document::Block>& blocks = document.blocks;
    blocks.emplace_back(Document::Heading{"The working for " + printable(task.name)});
    if (sized.obstacle) {
        blocks.emplace_back("The task is left as it was: " + describe(*sized.obstacle) + ".");
        return;
    }
    if (sized.is_searched) {
        blocks.emplace_back(
            "No analysis covers this task's sleeps, locks, chain or pacing, so runtimes were tried "
            "in simulation.");
    }
    if (study.is_confirmed) {
        blocks.emplace_back(derivation_of(study, sized));
    }
    if (study.is_confirmed && !sized.is_searched) {
        const Duration margin = margin_of(study, sized);
        const std::string added = margin > 0_ns ? "; " + to_string(margin) + " is added" : "";
        add_periods(document, sized.sizing, added);
        add_curve(document, sized, task, added);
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

}  // namespace

void add_size_working(Document& document, const SizeStudy& study) {
    constexpr std::size_t kMostTasks = 8;
    std::vector<Document::Block>& blocks = document.blocks;
    for (std::size_t index = 0; index < std::min(study.tasks.size(), kMostTasks); ++index) {
        add_task_working(document, study, index);
    }
    blocks.emplace_back(Document::Heading{"The whole set"});
    if (study.tasks.size() > kMostTasks) {
        blocks.emplace_back(
            fmt::format("The working above is for the first {} of {} tasks; --json has it for all.",
                        kMostTasks, study.tasks.size()));
    }
    blocks.emplace_back(study.plan ? std::string{trimmed(admission_lines(*study.plan))}
                                   : study.refusal);
    if (study.plan && study.is_confirmed && study.served != analysis::Answer::Yes) {
        blocks.emplace_back(
            "No test proves that every reservation gets its runtime by its deadline; `cbsim "
            "analyze` on the sized scenario says why.");
    }
}

}  // namespace cbsim
