#include "cbsim/sim/report/analysis/analysis_report.hpp"

#include "cbsim/core/analysis/sizing.hpp"
#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/analysis/working_text.hpp"
#include "cbsim/sim/report/headline.hpp"
#include "cbsim/sim/report/run_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>
#include <fmt/format.h>

#include <numeric>

namespace cbsim {
namespace {

using analysis::Analysis;
using analysis::Answer;
using analysis::TaskResult;

const char* say(Answer answer, const char* yes, const char* no, const char* neither) {
    if (answer == Answer::Undecided) {
        return neither;
    }
    return answer == Answer::Yes ? yes : no;
}

/// Sentences in the order of their first use, each with the names that it is about.
struct Grouped {
    std::vector<std::pair<std::string, std::vector<std::string>>> entries;

    void add(const std::string& sentence, const std::string& name) {
        auto same =
            std::ranges::find(entries, sentence, [](const auto& entry) { return entry.first; });
        (same == entries.end() ? entries.emplace_back(sentence, std::vector<std::string>{}) : *same)
            .second.push_back(printable(name));
    }
};

void add_domain_tests(Document& document, const Plan& plan, const Analysis& result) {
    constexpr std::size_t kMostDomains = 16;
    const auto passes = [](Answer answer) { return say(answer, "passes", "fails", "-"); };
    Table table{{{"", "domain", true},
                 {"", "answer", true},
                 {"", "utilisation"},
                 {"", "density"},
                 {"tests", "demand (QPA)"},
                 {"tests", "density (GFB)"},
                 {"tests", "response time"},
                 {"tests", "Baruah"}},
                {}};

    for (std::size_t index = 0; index < result.domains.size() && table.rows.size() < kMostDomains;
         ++index) {
        const analysis::DomainResult& domain = result.domains[index];
        const std::string name = domain_name(plan.setup.domains[index]);
        if (domain.utilization > 0 &&
            (result.domains.size() <= kMostDomains || domain.served != Answer::Yes)) {
            table.rows.push_back({name, say(domain.served, "yes", "not proved", "undecided"),
                                  fmt::format("{:.3f}", domain.utilization),
                                  fmt::format("{:.3f}", domain.density), passes(domain.tests.qpa),
                                  passes(domain.tests.gfb), passes(domain.tests.rta),
                                  passes(domain.tests.baruah)});
        }
    }
    if (!table.rows.empty()) {
        document.blocks.insert(
            document.blocks.end(),
            {Document::Heading{"Does every reservation get its runtime by its deadline?"}, table});
    }
    if (const std::string admission = admission_lines(plan); !admission.empty()) {
        document.blocks.emplace_back(std::string{trimmed(admission)});
    }
    if (result.holds_for_linux && plan.setup.domains.size() < plan.setup.platform.cpus) {
        document.blocks.emplace_back(
            "These results hold for an ideal global scheduler, and also for Linux's way of moving "
            "tasks between CPUs.");
    }
}

/// What limits the answers for a whole domain.
void add_domain_caveats(Document& document, const Plan& plan, const Analysis& result,
                        bool shows_steps) {
    constexpr std::size_t kMostRefusals = 3;
    Grouped notes;
    for (std::size_t index = 0; index < result.domains.size(); ++index) {
        for (const analysis::Reason& note : result.domains[index].notes) {
            notes.add(describe(note, plan.scenario), domain_name(plan.setup.domains[index]));
        }
    }
    for (const auto& [note, domains] : notes.entries) {
        document.blocks.emplace_back(fmt::format("On {}, {}.", listed(domains), note));
    }
    if (!shows_steps) {
        std::ranges::copy(refusal_lines(plan, kMostRefusals), std::back_inserter(document.blocks));
    }
    if (!result.holds_for_linux && plan.setup.domains.size() < plan.setup.platform.cpus) {
        document.blocks.emplace_back(
            "These results hold only for an ideal global scheduler. For Linux's way of moving "
            "tasks between CPUs, add --set dispatch=linux.");
    }
}

// A task whose jobs always fit is late only if its reservation is not served, which a probability
// of 0 would hide.
bool has_probability(const TaskResult& task) {
    const auto& found = task.stochastic;
    return found && found->stable && found->converged && task.guaranteed != Answer::Yes &&
           (found->miss_probability > 0 || found->cdf.front() < 1);
}

Chart::Series tail_of(const std::string& name, const Reservation& reservation,
                      const analysis::Stochastic& found) {
    Chart::Series series{name, {}};
    for (std::size_t k = 0; k < found.cdf.size() && 1 - found.cdf[k] > 1e-12; ++k) {
        series.points.push_back(
            {(static_cast<double>(k) * static_cast<double>(reservation.period.ns()) +
              static_cast<double>(reservation.deadline.ns())) /
                 1e6,
             1 - found.cdf[k]});
    }
    return series;
}

void add_probabilities(Document& document, const Plan& plan, const Analysis& result,
                       const std::vector<std::size_t>& shown) {
    Table table{{{"", "task", true},
                 {"", "miss probability"},
                 {"", "in measured order"},
                 {"response within", "median"},
                 {"response within", "99%"},
                 {"response within", "99.99%"},
                 {"", "resolution"}},
                {}};
    Chart chart{"The chance of a longer response, at most", "response time (ms)", "probability",
                true};
    chart.logarithmic_x = true;
    for (const std::size_t task : shown) {
        if (!has_probability(result.tasks[task])) {
            continue;
        }
        const analysis::Stochastic& found = *result.tasks[task].stochastic;
        const Reservation& reservation = *plan.setup.tasks[task].scheduling.reservation;
        const auto quantile = [&](double share) {
            const std::int64_t periods =
                std::ranges::lower_bound(found.cdf, share) - found.cdf.begin();
            const bool beyond = periods == std::ssize(found.cdf);
            return (beyond ? "over " : "") +
                   brief(reservation.period * std::min(periods - (beyond ? 1 : 0),
                                                       kLongestDuration / reservation.period) +
                         reservation.deadline);
        };
        table.rows.push_back(
            {plan.setup.tasks[task].name, probability(found.miss_probability),
             found.replayed_miss_ratio ? probability(*found.replayed_miss_ratio) : "-",
             quantile(0.5), quantile(0.99), quantile(0.9999), to_string(found.resolution)});
        if (const auto deadline = plan.setup.tasks[task].deadline) {
            chart.rules.push_back({.label = "deadline",
                                   .x = real_ns(*deadline) / 1e6,
                                   .series = chart.series.size()});
        }
        chart.series.push_back(tail_of(plan.setup.tasks[task].name, reservation, found));
    }
    if (!table.rows.empty()) {
        document.blocks.insert(document.blocks.end(),
                               {Document::Heading{"How long do jobs take? Upper bounds, if every "
                                                  "reservation gets its runtime in time"},
                                table, chart});
    }
}

/// Tasks without a guarantee are chosen first. The result is in file order.
std::vector<std::size_t> tasks_to_show(const Analysis& result, std::size_t most) {
    std::vector<std::size_t> shown(result.tasks.size());
    std::iota(shown.begin(), shown.end(), 0);
    std::stable_partition(shown.begin(), shown.end(), [&](std::size_t task) {
        return result.tasks[task].guaranteed != Answer::Yes;
    });
    shown.resize(std::min(shown.size(), most));
    std::ranges::sort(shown);
    return shown;
}

Table guarantees_table(const Plan& plan, const Findings& findings,
                       const std::vector<std::size_t>& shown) {
    const Analysis& result = findings.analysis;
    const bool has_blocking = std::ranges::any_of(
        result.tasks, [](const TaskResult& task) { return task.blocking > 0_ns; });
    const bool has_chains = std::ranges::any_of(plan.setup.tasks, is_chained);
    const bool has_chances = std::ranges::any_of(result.tasks, has_probability);
    Table table{{{"", "task", true},
                 {"", "policy", true},
                 {"", "guaranteed", true},
                 {"", "deadline"},
                 {"at most", "response"},
                 {"at most", "tardiness"}},
                {}};
    if (has_blocking) {
        table.columns.push_back({"at most", "blocking"});
    }
    if (has_chains) {
        table.columns.push_back({"at most", "latency"});
    }
    if (has_chances) {
        table.columns.push_back({"", "chance of a miss"});
    }
    for (const std::size_t index : shown) {
        const PlacedTask& task = plan.setup.tasks[index];
        const TaskResult& found = result.tasks[index];
        table.rows.push_back({task.name, describe(task.scheduling),
                              is_refuted(findings, index)
                                  ? "no: will miss"
                                  : say(found.guaranteed, "yes", "no", "undecided"),
                              brief(shortest_deadline(*plan.scenario.tasks[index].workload)),
                              brief(found.response_bound), brief(found.tardiness_bound)});
        std::vector<std::string>& row = table.rows.back();
        if (has_blocking) {
            row.push_back(brief(found.blocking));
        }
        if (has_chains) {
            row.push_back(brief(found.latency_bound));
        }
        if (has_chances) {
            row.push_back(has_probability(found) ? probability(found.stochastic->miss_probability)
                                                 : "-");
        }
    }
    return table;
}

void add_task_notes(Document& document, const Plan& plan, const Analysis& result,
                    const std::vector<std::size_t>& shown) {
    if (shown.size() < result.tasks.size()) {
        document.blocks.emplace_back(fmt::format("These are {} of {} tasks; --all shows every one.",
                                                 shown.size(), result.tasks.size()));
    }
    Grouped reasons;
    bool has_jitter = false;
    bool is_served = true;
    for (const std::size_t index : shown) {
        const PlacedTask& task = plan.setup.tasks[index];
        const TaskResult& found = result.tasks[index];
        if (found.guaranteed != Answer::Yes) {
            reasons.add(reason_of(found, plan.scenario), task.name);
        }
        for (const analysis::Reason& warning : found.warnings) {
            reasons.add(describe(warning, plan.scenario), task.name);
        }
        has_jitter = has_jitter ||
                     (found.response_bound && plan.scenario.tasks[index].workload->jitter > 0_ns);
        is_served = is_served && (!has_probability(found) ||
                                  result.domains[index_of(task.domain)].served == Answer::Yes);
    }
    for (const auto& [reason, names] : reasons.entries) {
        document.blocks.emplace_back(fmt::format("{}: {}.", listed(names), reason));
    }
    if (has_jitter) {
        document.blocks.emplace_back(
            "A response bound includes the task's jitter: like the deadline, it counts from the "
            "nominal release.");
    }
    if (std::ranges::any_of(result.tasks, has_probability)) {
        document.blocks.emplace_back(
            is_served ? "The chance of a miss is an upper bound."
                      : "The chance of a miss is an upper bound only if every reservation gets its "
                        "runtime in time, and that is not proved here.");
    }
}

/// Whether other reservations could remove what keeps the task from a guarantee.
bool lacks_runtime(const TaskResult& task) {
    namespace why = analysis::reason;
    return task.reason && (std::holds_alternative<why::NextJobTooSoon>(*task.reason) ||
                           std::holds_alternative<why::EndsAfterDeadline>(*task.reason) ||
                           std::holds_alternative<why::EmptyBudgetCutsNext>(*task.reason) ||
                           std::holds_alternative<why::OverheadsTakeRuntime>(*task.reason));
}

std::string command_after_analysis(const Plan& plan, const Findings& findings,
                                   const Invocation& runnable) {
    if (findings.refutation && findings.refutation->witness) {
        const Event& miss = *findings.refutation->witness;
        return runnable.with("--task", plan.setup.tasks[index_of(miss.task)].name)
            .with("--job", std::to_string(miss.job->index))
            .next("explain");
    }
    for (std::size_t task = 0; task < plan.setup.tasks.size(); ++task) {
        if (lacks_runtime(findings.analysis.tasks[task]) &&
            is_hard_cbs(plan.setup.tasks[task].scheduling.policy)) {
            return runnable.next("size");
        }
    }
    return Invocation{runnable}.add_word("--gantt").next("run");
}

}  // namespace

Document analysis_document(const Plan& plan, const Findings& findings, const AnalysisView& view) {
    const Analysis& result = findings.analysis;
    const std::vector<std::size_t> shown = tasks_to_show(result, view.most_tasks);
    Document document = headed(title_of(plan.scenario), analysis_wordings(plan, findings),
                               plan.scenario.assumptions, is_schedulable(findings));
    document.blocks.emplace_back(guarantees_table(plan, findings, shown));
    add_task_notes(document, plan, result, shown);
    add_domain_caveats(document, plan, result, view.shows_steps);
    document.next = command_after_analysis(plan, findings, view.runnable);
    if (!view.shows_steps) {
        document.blocks.emplace_back("--steps shows the tests behind these answers.");
        return document;
    }
    add_domain_tests(document, plan, result);
    add_probabilities(document, plan, result, shown);
    for (std::size_t domain = 0; domain < result.domains.size(); ++domain) {
        if (const auto lines = working_lines(result.domains[domain].working, plan.scenario);
            !lines.empty()) {
            document.blocks.insert(
                document.blocks.end(),
                {Document::Heading{"The working for " + domain_name(plan.setup.domains[domain])},
                 Document::Verbatim{fmt::format("{}\n", fmt::join(lines, "\n"))}});
        }
    }
    return document;
}

Document refusal_document(const Scenario& scenario, const std::string& refusal,
                          const Invocation& typed) {
    Document document = headed(title_of(scenario), {kRefusedWording}, scenario.assumptions, false);
    document.blocks.insert(document.blocks.end(), {"", with_full_stop("The reason: " + refusal)});
    // `size` looks for other reservations, and for a mode or a number of CPUs that takes them.
    const auto can_be_sized = [](const Task& task) {
        return is_hard_cbs(task.scheduling.policy) && shortest_deadline(*task.workload) &&
               analysis::has_bounded_times(*task.workload);
    };
    document.next = std::ranges::any_of(scenario.tasks, can_be_sized) ? typed.next("size") : "";
    return document;
}

}  // namespace cbsim
