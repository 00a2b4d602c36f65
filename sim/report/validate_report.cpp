#include "cbsim/sim/report/validate_report.hpp"

#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace cbsim {
namespace {

constexpr std::array<std::pair<std::size_t, const char*>, 4> kPercentiles{
    {{50, "median"}, {90, "p90"}, {99, "p99"}, {100, "max"}}};

std::optional<Instant> if_finished(Instant finish) {
    return finish == Instant::never() ? std::nullopt : std::optional{finish};
}

Table validation_table(const Validation& validation) {
    Table table{{{"", "run", true},
                 {"", "against", true},
                 {"", "jobs"},
                 {"", "within " + to_string(validation.tolerance)}},
                {}};
    for (const auto& [percent, title] : kPercentiles) {
        table.columns.push_back({"error in finish time", title});
    }
    for (const auto& [expected, actual, agreement] : validation.pairings) {
        std::vector<std::string> row{actual, expected, std::to_string(agreement.jobs),
                                     percent(agreement.share())};
        for (const auto& percentile : kPercentiles) {
            row.push_back(brief(agreement.percentile(percentile.first)));
        }
        table.rows.push_back(row);
    }
    return table;
}

/// Well above a kernel's noise.
constexpr Duration kMargin = 100_us;

std::string name_in(const Validation& validation, TaskId task) {
    return in_quotes(validation.setup.tasks[index_of(task)].name);
}

std::string describe_nudges(const Validation& validation) {
    const std::vector<Nudge>& nudges = validation.fragility->nudges;
    if (nudges.size() > 1) {
        return "several tasks' times move by up to 10us";
    }
    const auto& [kind, task, by, job] = nudges.front();
    const std::string size = to_string(std::max(by, 0_ns - by));
    const std::string who =
        (job ? fmt::format("job {} of ", *job) : "") + name_in(validation, task);
    if (kind == Nudge::Kind::Work) {
        return fmt::format("{} works {} {}", who, size, by > 0_ns ? "more" : "less");
    }
    if (kind == Nudge::Kind::Release) {
        return fmt::format("{} is released {} {}", who, size, by > 0_ns ? "later" : "sooner");
    }
    return fmt::format("the {} of {} is {} {}", kind == Nudge::Kind::Runtime ? "runtime" : "period",
                       name_in(validation, task), size, by > 0_ns ? "longer" : "shorter");
}

std::string cure(const Validation& validation) {
    const std::vector<Nudge>& nudges = validation.fragility->nudges;
    std::vector<std::string> cures;
    std::vector<std::string> tight;
    for (const Task& task : validation.scenario.tasks) {
        if (has_no_margin(task)) {
            tight.push_back(in_quotes(task.name));
        }
    }
    if (!tight.empty()) {
        cures.push_back(fmt::format("give {} a runtime {} above the work, which it just equals",
                                    listed(tight), to_string(kMargin)));
    }
    const std::string name = name_in(validation, nudges.front().task);
    const bool is_single = nudges.size() == 1;
    if (std::ranges::count(nudges, Nudge::Kind::Release, &Nudge::kind) > 0) {
        cures.push_back(
            is_single ? fmt::format("add {} to the offset of {}, to break the tie",
                                    to_string(kMargin), name)
                      : fmt::format("give the tasks offsets at least {} apart, to break their ties",
                                    to_string(kMargin)));
    } else if (nudges.front().kind == Nudge::Kind::Period) {
        cures.push_back(fmt::format("take {} off the period of the reservation of {}",
                                    to_string(kMargin), name));
    } else if (tight.empty() ||
               (is_single &&
                !has_no_margin(validation.scenario.tasks[index_of(nudges.front().task)]))) {
        cures.push_back(fmt::format("add {} to the {} of {}", to_string(kMargin),
                                    nudges.front().kind == Nudge::Kind::Work ? "work" : "runtime",
                                    is_single ? name : "each task"));
    }
    return fmt::format("{}", fmt::join(cures, "; and "));
}

std::vector<std::string> validation_notes(const Validation& validation) {
    const auto finish = [](Instant at) {
        return at == Instant::never() ? "did not finish" : "finished at " + to_string(at);
    };
    std::vector<std::string> notes;
    for (const auto& [expected, actual, agreement] : validation.pairings) {
        if (const auto& first = agreement.first_difference) {
            notes.push_back(printable(fmt::format(
                "The first to differ is job {} of {}: on {} it {}, and on {} it {}.", first->job,
                in_quotes(validation.setup.tasks[index_of(first->task)].name), expected,
                finish(first->expected), actual, finish(first->actual))));
        }
    }
    for (const std::string& departure : validation.departures) {
        notes.push_back("Note that " + departure + '.');
    }
    if (const auto& fragility = validation.fragility) {
        notes.push_back(
            fmt::format("A few microseconds decide that job: if {}, the simulation ends it as the "
                        "kernel did, and "
                        "{} of {} agree.",
                        describe_nudges(validation), fragility->agreement.within_tolerance,
                        counted(fragility->agreement.jobs, "job")));
        notes.push_back("To make the scenario robust, " + cure(validation) +
                        ". Then validate again.");
    }
    return notes;
}

std::string validation_verdict(const Validation& validation) {
    const Agreement& agreement = validation.pairings.back().agreement;
    if (agreement.jobs == 0) {
        return "No job finished, so there is nothing to compare; give a longer --duration.";
    }
    const char* subject = validation.passed() ? "The kernel does as simulated"
                                              : "The kernel differs from the simulation";
    if (!validation.passed() && !validation.departures.empty()) {
        subject = "The real run departed from the scenario, so it proves nothing";
    } else if (!validation.passed() && validation.fragility) {
        subject = "The scenario is fragile, as a few microseconds change its schedule";
    }
    if (validation.pairings.size() > 1) {
        subject = validation.passed() ? "The kernel change left the schedule as it was"
                                      : "The kernel change altered the schedule";
    }
    return fmt::format("{}: {} of {} agree within {} ({} must).", subject,
                       agreement.within_tolerance, counted(agreement.jobs, "job"),
                       to_string(validation.tolerance), percent(validation.min_share));
}

}  // namespace

Document validation_document(const Validation& validation) {
    const Setup& setup = validation.setup;
    Document document{fmt::format("{}: {}, {}", printable(setup.name), describe(setup),
                                  to_string(setup.duration)),
                      validation_verdict(validation),
                      validation.passed(),
                      {validation_table(validation)}};
    std::ranges::copy(validation_notes(validation), std::back_inserter(document.blocks));
    return document;
}

Json validation_json(const Validation& validation) {
    const auto pairing_json = [&](const Validation::Pairing& pairing) {
        const Agreement& agreement = pairing.agreement;
        Json json = Json::object({{"run", pairing.actual},
                                  {"against", pairing.expected},
                                  {"jobs", agreement.jobs},
                                  {"within_tolerance", agreement.within_tolerance},
                                  {"share", agreement.share()}});
        for (const auto& [percent, title] : kPercentiles) {
            json.set(fmt::format("{}_error_ns", title), agreement.percentile(percent));
        }
        const auto& first = agreement.first_difference;
        return json.set(
            "first_difference",
            first ? Json::object({{"task", validation.setup.tasks[index_of(first->task)].name},
                                  {"job", first->job},
                                  {"expected_ns", if_finished(first->expected)},
                                  {"actual_ns", if_finished(first->actual)}})
                  : Json{});
    };
    Json fragile;
    if (validation.fragility) {
        const JobPair& job = *validation.pairings.back().agreement.first_difference;
        fragile = Json::object({{"task", validation.setup.tasks[index_of(job.task)].name},
                                {"job", job.job},
                                {"nudge", describe_nudges(validation)},
                                {"share_if_nudged", validation.fragility->agreement.share()},
                                {"cure", cure(validation)}});
    }
    return Json::object({{"name", validation.setup.name},
                         {"passed", validation.passed()},
                         {"verdict", validation_verdict(validation)},
                         {"tolerance_ns", validation.tolerance},
                         {"min_share", validation.min_share},
                         {"comparisons", Json::array_of(validation.pairings, pairing_json)},
                         {"departures", validation.departures},
                         {"fragile", fragile}});
}

}  // namespace cbsim
