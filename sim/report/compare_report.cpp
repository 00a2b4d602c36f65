#include "cbsim/sim/report/compare_report.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/observe/cpu_loads.hpp"
#include "cbsim/sim/observe/timeline.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/response_chart.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/wording.hpp"
#include "cbsim/sim/study/experiment/sweep/digest.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace cbsim {
namespace {

struct Entrant {
    std::string label;
    /// For each seed.
    std::vector<TaskSummary> totals;
};

/// Whether an unfinished job is older than the slowest finished one. The finished jobs then
/// understate the response times.
bool has_backlog(const TaskSummary& task) {
    return task.misses > 0 &&
           task.longest_unfinished > figure_of(task.response, &Responses::max).value_or(0_ns);
}

/// Less is better.
struct Criterion {
    const char* title;
    const char* advantage;
    bool is_time;
    std::int64_t (*value)(const TaskSummary&);
    bool is_of_chains = false;

    /// Over the seeds. Infinite if one has no value.
    [[nodiscard]] double mean(std::span<const TaskSummary> totals) const {
        double sum = 0;
        for (const TaskSummary& total : totals) {
            sum += value(total) == INT64_MAX ? HUGE_VAL : static_cast<double>(value(total));
        }
        return sum / static_cast<double>(totals.size());
    }

    [[nodiscard]] std::string text(std::span<const TaskSummary> totals) const {
        const double average = mean(totals);
        if (std::isinf(average)) {
            return "-";
        }
        return is_time ? brief(Duration{std::llround(average)})
                       : fmt::format("{:.15g}", std::round(average * 10) / 10);
    }

    /// A seed gives both variants the same jobs, so this is a paired test. With eight criteria, two
    /// equal variants get a winner by chance about once in 200 comparisons.
    [[nodiscard]] bool tells_apart(const Entrant& a, const Entrant& b) const {
        sweep::Samples differences;
        for (std::size_t seed = 0; seed < std::min(a.totals.size(), b.totals.size()); ++seed) {
            differences.add(static_cast<double>(value(a.totals[seed])) -
                            static_cast<double>(value(b.totals[seed])));
        }
        return text(a.totals) != text(b.totals) && differences.is_clearly_not_zero(0.001);
    }
};

std::int64_t count_of(std::optional<std::uint64_t> count) {
    return count ? static_cast<std::int64_t>(*count) : INT64_MAX;
}

constexpr std::array kCriteria{
    Criterion{"deadline misses", "fewer deadline misses", false,
              [](const TaskSummary& t) { return count_of(t.misses); }},
    Criterion{"max tardiness", "less tardiness", true,
              [](const TaskSummary& t) { return t.max_tardiness.ns(); }},
    Criterion{"overflows", "fewer jobs lost in queues", false,
              [](const TaskSummary& t) {
                  return t.latency || t.overflows > 0 ? count_of(t.overflows) : INT64_MAX;
              },
              true},
    Criterion{"max latency", "a shorter worst latency", true,
              [](const TaskSummary& t) { return t.latency ? t.latency->max.ns() : INT64_MAX; },
              true},
    Criterion{"mean response", "a shorter mean response", true,
              [](const TaskSummary& t) {
                  return t.response && !has_backlog(t) ? t.response->mean.ns() : INT64_MAX;
              }},
    Criterion{"max response", "a shorter worst response", true,
              [](const TaskSummary& t) {
                  return t.response ? std::max(t.response->max,
                                               has_backlog(t) ? t.longest_unfinished : 0_ns)
                                          .ns()
                                    : INT64_MAX;
              }},
    Criterion{"migrations", "fewer migrations", false,
              [](const TaskSummary& t) { return count_of(t.migrations); }},
    Criterion{"preemptions", "fewer preemptions", false,
              [](const TaskSummary& t) { return count_of(t.preemptions); }},
};

/// The first criterion in which the two differ by enough to show, and by more than chance.
const Criterion* first_difference(const Entrant& a, const Entrant& b) {
    const auto* const found = std::ranges::find_if(
        kCriteria, [&](const Criterion& criterion) { return criterion.tells_apart(a, b); });
    return found == kCriteria.end() ? nullptr : found;
}

bool beats(const Entrant& a, const Entrant& b) {
    const Criterion* criterion = first_difference(a, b);
    return criterion != nullptr && criterion->mean(a.totals) < criterion->mean(b.totals);
}

std::string advantage(const Criterion& criterion, const Entrant& better, const Entrant& worse) {
    return fmt::format("{} ({} against {})", criterion.advantage, criterion.text(better.totals),
                       criterion.text(worse.totals));
}

std::string misses_clause(const Entrant& entrant) {
    const double misses = kCriteria.front().mean(entrant.totals);
    return misses == 0 ? "no deadline missed"
                       : fmt::format("{:.15g} deadline{} missed", std::ceil(misses * 10) / 10,
                                     misses == 1 ? "" : "s");
}

/// The first criterion in which the loser clearly did better, if there is one.
const Criterion* consolation_of(const Entrant& loser, const Entrant& winner) {
    const auto* const found = std::ranges::find_if(kCriteria, [&](const Criterion& criterion) {
        return criterion.mean(loser.totals) < criterion.mean(winner.totals) &&
               criterion.tells_apart(loser, winner);
    });
    return found == kCriteria.end() ? nullptr : found;
}

// `ranked` has the best first, and `winners` of them tie.
std::string explain_win(const std::vector<Entrant>& ranked,
                        const std::vector<std::string>& winners) {
    const Entrant& best = ranked.front();
    const Entrant& next = ranked[winners.size()];
    const Criterion& deciding = *first_difference(best, next);
    std::string sentence =
        ranked.size() == 2
            ? fmt::format("{} did better, with {}", best.label, advantage(deciding, best, next))
            : fmt::format("{} did best, ahead of {} with {}", listed(winners), next.label,
                          advantage(deciding, best, next));
    if (&deciding != kCriteria.data()) {
        sentence += misses_clause(best) == misses_clause(next)
                        ? fmt::format(" and {} in either", misses_clause(best))
                        : " and no clear difference in misses";
    }
    const Criterion* consolation = consolation_of(next, best);
    return consolation == nullptr ? sentence
                                  : fmt::format("{}, though {} had {}", sentence, next.label,
                                                advantage(*consolation, next, best));
}

std::string brief_outcome(const std::vector<Entrant>& ranked, std::size_t winners) {
    const Entrant& best = ranked.front();
    const std::string subject = winners == 1 ? short_name(best.label) : counted(winners, "variant");
    if (winners == ranked.size()) {
        return subject + (winners == 1 ? " is the only variant that could take the tasks"
                                       : " did about equally well");
    }
    const Entrant& next = ranked[winners];
    return fmt::format("{} did best, with {}{}", subject,
                       advantage(*first_difference(best, next), best, next),
                       consolation_of(next, best) == nullptr ? "" : ", but not by every measure");
}

std::vector<const Outcome*> those_that_ran(const Comparison& comparison) {
    std::vector<const Outcome*> ran;
    for (const Outcome& outcome : comparison.outcomes) {
        if (outcome.plan) {
            ran.push_back(&outcome);
        }
    }
    return ran;
}

std::string kernel_clause(const Comparison& comparison) {
    const std::vector<const Outcome*> ran = those_that_ran(comparison);
    return !ran.empty() && ran.front()->plan->setup.kernel
               ? ", on " + describe(*ran.front()->plan->setup.kernel)
               : "";
}

Table totals_table(const Comparison& comparison) {
    Table table{{{"", "", true}}, {{"jobs"}}};
    for (const Criterion& criterion : kCriteria) {
        table.rows.push_back({criterion.title});
    }
    table.rows.push_back({"throttles"});
    table.rows.push_back({"busiest CPU"});
    for (const Outcome& outcome : comparison.outcomes) {
        table.columns.push_back({"", outcome.label});
        std::vector<std::string> cells{"refused"};
        if (const Summary& summary = outcome.summary; outcome.plan) {
            const TaskSummary total = total_of(summary);
            cells = {std::to_string(total.released)};
            std::ranges::transform(kCriteria, std::back_inserter(cells),
                                   [&](const Criterion& criterion) {
                                       return criterion.text({&total, 1});
                                   });
            cells.push_back(brief(total.throttles));
            if (const auto loads = cpu_loads(summary)) {
                cells.push_back(
                    percent(std::ranges::max(*loads, {}, &CpuLoad::busy).share.approximate()));
            }
        }
        cells.resize(table.rows.size(), "-");
        for (std::size_t row = 0; row < cells.size(); ++row) {
            table.rows[row].push_back(cells[row]);
        }
    }
    std::erase_if(table.rows, [](const std::vector<std::string>& row) {
        const auto* const criterion = std::ranges::find(kCriteria, row.front(), &Criterion::title);
        return criterion != kCriteria.end() && criterion->is_of_chains &&
               std::ranges::count(row, "-") + 1 == std::ssize(row);
    });
    return table;
}

/// Over all the variants.
std::vector<std::size_t> worst_tasks(const Comparison& comparison, const TaskChoice& choice,
                                     bool by_misses) {
    const std::vector<const Outcome*> ran = those_that_ran(comparison);
    std::vector<TaskSummary> together;
    for (const Outcome* outcome : ran) {
        add_run(together, outcome->summary);
    }
    const auto worst =
        ran.empty() ? std::vector<std::size_t>{} : choice.worst(ran.front()->plan->setup, together);
    return by_misses ? misses_first(worst, together) : worst;
}

Table per_task_table(const Comparison& comparison, const std::vector<std::size_t>& shown) {
    const std::vector<const Outcome*> ran = those_that_ran(comparison);
    Table table{{{"", "task", true}}, {}};
    for (const Outcome* outcome : ran) {
        table.columns.insert(table.columns.end(),
                             {{outcome->label, "misses"}, {outcome->label, "max response"}});
    }
    for (const std::size_t task : shown) {
        std::vector<std::string>& row =
            table.rows.emplace_back(1, ran.front()->plan->setup.tasks[task].name);
        for (const Outcome* outcome : ran) {
            const TaskSummary& measured = outcome->summary.tasks[task];
            row.insert(row.end(), {std::to_string(measured.misses),
                                   has_backlog(measured)
                                       ? "over " + brief(measured.longest_unfinished)
                                       : brief(figure_of(measured.response, &Responses::max))});
        }
    }
    return table;
}

std::string table_notes(const Comparison& comparison) {
    std::vector<std::string> behind;
    bool has_repeats = false;
    for (const Outcome* outcome : those_that_ran(comparison)) {
        has_repeats |= !outcome->repeats.empty();
        if (std::ranges::any_of(outcome->summary.tasks, has_backlog)) {
            behind.push_back(printable(outcome->label));
        }
    }
    return (behind.empty()
                ? ""
                : fmt::format(
                      "With {} the run ended with a backlog. The age of the oldest unfinished job "
                      "counts as the longest response, and means and curves leave such jobs out.\n",
                      listed(behind))) +
           (has_repeats ? "The tables are of the first seed.\n" : "");
}

std::string compare_title(const Comparison& comparison) {
    const std::vector<const Outcome*> ran = those_that_ran(comparison);
    std::string title = printable(comparison.name);
    if (ran.empty()) {
        return title;
    }
    const Setup& setup = ran.front()->plan->setup;
    const auto all_share = [&](auto part) {
        return std::ranges::all_of(
            ran, [&](const Outcome* one) { return part(one->plan->setup) == part(setup); });
    };
    title += ": " + counted(setup.tasks.size(), "task");
    title += all_share([](const Setup& one) { return one.platform.cpus; })
                 ? " on " + counted(setup.platform.cpus, "CPU")
                 : "";
    title += all_share([](const Setup& one) { return one.duration; })
                 ? ", " + to_string(setup.duration)
                 : "";
    return title + kernel_clause(comparison);
}

/// The headline, the two tables, and why any variant did not run.
Document compare_opening(const Comparison& comparison, const std::vector<std::size_t>& shown) {
    const Verdict verdict = judge(comparison);
    Document document = headed_in_brief(compare_title(comparison),
                                        verdict.sentence.substr(0, verdict.sentence.size() - 1),
                                        verdict.brief, {}, {});
    if (!those_that_ran(comparison).empty()) {
        document.blocks.insert(
            document.blocks.end(),
            {totals_table(comparison), per_task_table(comparison, shown), table_notes(comparison)});
    }
    for (const Outcome& outcome : comparison.outcomes) {
        if (!outcome.plan) {
            document.blocks.emplace_back(printable(outcome.label) + ": " + outcome.refusal);
        }
    }
    return document;
}

}  // namespace

Verdict judge(const Comparison& comparison) {
    std::vector<Entrant> ranked;
    std::vector<std::string> refused;
    for (const Outcome& outcome : comparison.outcomes) {
        if (outcome.plan && outcome.summary.interrupted) {
            return {{}, "The comparison was interrupted, so it has no verdict."};
        }
        if (outcome.plan) {
            ranked.push_back({printable(outcome.label), outcome.repeats});
            ranked.back().totals.push_back(total_of(outcome.summary));
        } else {
            refused.push_back(printable(outcome.label));
        }
    }
    if (ranked.empty()) {
        return {{}, "None did better: every variant refuses the tasks."};
    }
    // Within the noise, a may tie with b, and b with c, and yet beat c.
    const std::vector<Entrant> all = ranked;
    std::ranges::stable_sort(ranked, {}, [&](const Entrant& one) {
        return std::ranges::count_if(all, [&](const Entrant& other) { return beats(other, one); });
    });
    const Entrant best = ranked.front();
    std::stable_partition(ranked.begin(), ranked.end(),
                          [&](const Entrant& one) { return !beats(best, one); });
    std::vector<std::string> winners;
    for (std::size_t i = 0; i < ranked.size() && !beats(ranked.front(), ranked[i]); ++i) {
        winners.push_back(ranked[i].label);
    }
    Verdict verdict{.best = winners.size() == 1 ? std::optional{winners.front()} : std::nullopt};
    verdict.brief = brief_outcome(ranked, winners.size());
    if (winners.size() < ranked.size()) {
        verdict.sentence = explain_win(ranked, winners);
    } else if (winners.size() == 1) {
        verdict.sentence = fmt::format("{} did better: it ran the tasks, with {}", winners.front(),
                                       misses_clause(ranked.front()));
    } else {
        verdict.sentence =
            fmt::format("{} did equally well{}, with {}{}", listed(winners),
                        best.totals.size() > 1 ? ", within chance" : "", misses_clause(best),
                        best.totals.size() > 1 ? " in " + best.label : "");
    }
    if (best.totals.size() > 1) {
        verdict.sentence += fmt::format(", on average over {} seeds", best.totals.size());
    }
    verdict.sentence +=
        refused.empty() ? "." : fmt::format("; {} could not take them.", listed(refused));
    return verdict;
}

Document compare_document(const Comparison& comparison) {
    constexpr std::size_t kTasksCharted = 3;
    Document document =
        compare_opening(comparison, worst_tasks(comparison, {Timeline::kMostTasks}, true));
    for (const std::size_t task : worst_tasks(comparison, {kTasksCharted}, true)) {
        std::vector<ResponseCurve> curves;
        const PlacedTask& placed = those_that_ran(comparison).front()->plan->setup.tasks[task];
        for (const Outcome* outcome : those_that_ran(comparison)) {
            curves.push_back({outcome->label, outcome->summary.tasks[task], placed.deadline});
        }
        document.blocks.emplace_back(
            response_chart("Response times of " + printable(placed.name), curves));
    }
    std::vector<ResponseCurve> curves;
    for (const Outcome* outcome : those_that_ran(comparison)) {
        curves.push_back({outcome->label, total_of(outcome->summary)});
    }
    document.blocks.emplace_back(response_chart("Response times of all finished jobs", curves));
    return document;
}

Document compare_report(const Comparison& comparison, const TaskChoice& choice) {
    Document document = compare_opening(comparison, worst_tasks(comparison, choice, false));
    if (const std::vector<const Outcome*> ran = those_that_ran(comparison); !ran.empty()) {
        document.blocks.emplace_back(choice.note(ran.front()->plan->setup));
    }
    return document;
}

Json comparison_json(const Comparison& comparison) {
    const Verdict verdict = judge(comparison);
    Json json = Json::object(
        {{"name", comparison.name}, {"best", verdict.best}, {"verdict", verdict.sentence}});
    json.set("variants", Json::array_of(comparison.outcomes, [](const Outcome& outcome) {
                 Json variant =
                     Json::object({{"label", outcome.label},
                                   {"refused", outcome.plan ? Json{} : Json{outcome.refusal}}});
                 variant.set("result",
                             outcome.plan ? summary_json(*outcome.plan, outcome.summary) : Json{});
                 return variant;
             }));
    return json;
}

}  // namespace cbsim
