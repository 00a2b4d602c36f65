#include "cbsim/sim/report/analysis/analysis_report.hpp"

#include "cbsim/core/numbers/real_ns.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "cbsim/sim/report/analysis/working_text.hpp"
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

void add_domains(Document& document, const Plan& plan, const Analysis& result) {
    constexpr std::size_t kMostDomains = 16;
    const auto passes = [](Answer answer) { return say(answer, "passes", "fails", "-"); };
    Table table{{{"", "domain", true},
                 {"", "served", true},
                 {"", "utilisation"},
                 {"", "density"},
                 {"tests", "demand (QPA)"},
                 {"tests", "density (GFB)"},
                 {"tests", "response time"},
                 {"tests", "Baruah"}},
                {}};
    std::vector<Document::Block> notes;
    for (std::size_t index = 0; index < result.domains.size() && table.rows.size() < kMostDomains;
         ++index) {
        const analysis::DomainResult& domain = result.domains[index];
        const std::string name = domain_name(plan.setup.domains[index]);
        if (domain.utilization > 0 &&
            (result.domains.size() <= kMostDomains || domain.served != Answer::Yes)) {
            table.rows.push_back({name, say(domain.served, "yes", "not shown", "undecided"),
                                  fmt::format("{:.3f}", domain.utilization),
                                  fmt::format("{:.3f}", domain.density), passes(domain.tests.qpa),
                                  passes(domain.tests.gfb), passes(domain.tests.rta),
                                  passes(domain.tests.baruah)});
        }
        for (const analysis::Reason& note : domain.notes) {
            notes.emplace_back(fmt::format("On {}, {}.", name, describe(note, plan.scenario)));
        }
    }
    if (!table.rows.empty()) {
        document.blocks.insert(document.blocks.end(),
                               {Document::Heading{"Are the reservations served?"}, table});
    }
    if (const std::string admission = admission_lines(plan); !admission.empty()) {
        document.blocks.emplace_back(std::string{trimmed(admission)});
    }
    document.blocks.insert(document.blocks.end(), notes.begin(), notes.end());
}

bool has_probability(const TaskResult& task) {
    return task.stochastic && task.stochastic->stable && task.stochastic->converged &&
           task.guaranteed != Answer::Yes;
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

// Such a task is late only if its reservation is not served, which a probability would hide.
bool always_fits(const analysis::Stochastic& found) {
    return found.miss_probability == 0 && found.cdf.front() >= 1;
}

void add_probabilities(Document& document, const Plan& plan, const Analysis& result,
                       const std::vector<std::size_t>& shown) {
    Table table{{{"", "task", true},
                 {"", "miss probability"},
                 {"", "replayed"},
                 {"response within", "median"},
                 {"response within", "99%"},
                 {"response within", "99.99%"},
                 {"", "resolution"}},
                {}};
    Chart chart{"The chance of a longer response, at most", "response time (ms)", "probability",
                true};
    chart.logarithmic_x = true;
    for (const std::size_t task : shown) {
        if (!has_probability(result.tasks[task]) || always_fits(*result.tasks[task].stochastic)) {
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
        document.blocks.insert(
            document.blocks.end(),
            {Document::Heading{
                 "How often do they miss? Upper bounds, if the reservations are served"},
             table, chart});
    }
}

void add_tasks(Document& document, const Plan& plan, const Findings& findings,
               std::size_t most_tasks) {
    const Analysis& result = findings.analysis;
    const bool has_blocking = std::ranges::any_of(
        result.tasks, [](const TaskResult& task) { return task.blocking > 0_ns; });
    const bool has_chains = std::ranges::any_of(plan.setup.tasks, is_chained);
    std::vector<std::size_t> shown(result.tasks.size());
    std::iota(shown.begin(), shown.end(), 0);
    std::stable_partition(shown.begin(), shown.end(), [&](std::size_t task) {
        return result.tasks[task].guaranteed != Answer::Yes;
    });
    shown.resize(std::min(shown.size(), most_tasks));
    std::ranges::sort(shown);

    Table table{{{"", "task", true},
                 {"", "policy", true},
                 {"", "guaranteed", true},
                 {"", "deadline"},
                 {"bound on", "response"},
                 {"bound on", "tardiness"}},
                {}};
    if (has_blocking) {
        table.columns.push_back({"bound on", "blocking"});
    }
    if (has_chains) {
        table.columns.push_back({"bound on", "latency"});
    }
    std::vector<std::pair<std::string, std::vector<std::string>>> reasons;
    const auto give = [&](const std::string& reason, const std::string& name) {
        auto same =
            std::ranges::find(reasons, reason, [](const auto& entry) { return entry.first; });
        (same == reasons.end() ? reasons.emplace_back(reason, std::vector<std::string>{}) : *same)
            .second.push_back(printable(name));
    };
    for (const std::size_t index : shown) {
        const PlacedTask& task = plan.setup.tasks[index];
        const TaskResult& found = result.tasks[index];
        table.rows.push_back({task.name, describe(task.scheduling),
                              is_refuted(findings, index)
                                  ? "no: will miss"
                                  : say(found.guaranteed, "yes", "no", "undecided"),
                              brief(shortest_deadline(*plan.scenario.tasks[index].workload)),
                              brief(found.response_bound), brief(found.tardiness_bound)});
        if (has_blocking) {
            table.rows.back().push_back(brief(found.blocking));
        }
        if (has_chains) {
            table.rows.back().push_back(brief(found.latency_bound));
        }
        if (found.guaranteed != Answer::Yes) {
            give(reason_of(found, plan.scenario), task.name);
        }
        for (const analysis::Reason& warning : found.warnings) {
            give(describe(warning, plan.scenario), task.name);
        }
    }
    document.blocks.insert(document.blocks.end(),
                           {Document::Heading{"Do the jobs meet their deadlines?"}, table});
    if (shown.size() < result.tasks.size()) {
        document.blocks.emplace_back(fmt::format("These are {} of {} tasks; --all shows every one.",
                                                 shown.size(), result.tasks.size()));
    }
    if (std::ranges::any_of(shown, [&](std::size_t task) {
            return result.tasks[task].response_bound &&
                   plan.scenario.tasks[task].workload->jitter > 0_ns;
        })) {
        document.blocks.emplace_back(
            "A response bound includes the task's jitter: like the deadline, it counts from the "
            "nominal release.");
    }
    for (const auto& [reason, names] : reasons) {
        document.blocks.emplace_back(fmt::format("{}: {}.", listed(names), reason));
    }
    add_probabilities(document, plan, result, shown);
}

}  // namespace

Document analysis_document(const Plan& plan, const Findings& findings, std::size_t most_tasks) {
    const Analysis& result = findings.analysis;
    Document document{printable(plan.setup.name) + ": " + describe(plan.setup),
                      verdict_of(plan, findings),
                      is_schedulable(findings),
                      {}};
    if (!findings.command.empty()) {
        document.blocks.insert(
            document.blocks.end(),
            {"This shows the miss:", Document::Verbatim{findings.command + '\n'}});
    }
    add_domains(document, plan, result);
    if (plan.setup.domains.size() < plan.setup.platform.cpus) {
        document.blocks.emplace_back(
            result.holds_for_linux ? "This holds for ideal dispatch and for Linux's."
                                   : "This holds for ideal dispatch only; --set dispatch=linux "
                                     "gives what holds for Linux's.");
    }
    add_tasks(document, plan, findings, most_tasks);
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

Document refusal_document(const Scenario& scenario, const std::string& refusal) {
    return {printable(scenario.name), refusal_verdict(scenario), false, {refusal}};
}

}  // namespace cbsim
