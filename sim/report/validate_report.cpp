#include "cbsim/sim/report/validate_report.hpp"

#include "cbsim/core/model/text.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/core.h>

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
    return notes;
}

std::string validation_verdict(const Validation& validation) {
    const Agreement& agreement = validation.pairings.back().agreement;
    if (agreement.jobs == 0) {
        return "No job finished, so there is nothing to compare; lengthen the duration.";
    }
    const char* subject = validation.passed() ? "The kernel does as simulated"
                                              : "The kernel differs from the simulation";
    if (validation.pairings.size() > 1) {
        subject = validation.passed() ? "The kernel change left the schedule as it was"
                                      : "The kernel change altered the schedule";
    }
    return fmt::format("{}: {} of {} agree within {}, and {} must.", subject,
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
    return Json::object({{"name", validation.setup.name},
                         {"passed", validation.passed()},
                         {"verdict", validation_verdict(validation)},
                         {"tolerance_ns", validation.tolerance},
                         {"min_share", validation.min_share},
                         {"comparisons", Json::array_of(validation.pairings, pairing_json)}});
}

}  // namespace cbsim
