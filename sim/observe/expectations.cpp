#include "cbsim/sim/observe/expectations.hpp"

#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>

namespace cbsim {
namespace {

std::string text_of(const Measurement& value) {
    if (const auto* time = std::get_if<Duration>(&value)) {
        return to_string(*time);
    }
    const auto* ratio = std::get_if<double>(&value);
    return ratio != nullptr ? fmt::format("{:.6g}", *ratio)
                            : std::to_string(std::get<std::uint64_t>(value));
}

}  // namespace

std::optional<Measurement> measure(const TaskSummary& task, Metric metric) {
    switch (metric) {
    case Metric::Misses:
        return task.misses;
    case Metric::MissRatio:
        return task.released == 0
                   ? 0
                   : static_cast<double>(task.misses) / static_cast<double>(task.released);
    case Metric::Throttles:
        return task.throttles;
    case Metric::Preemptions:
        return task.preemptions;
    case Metric::Migrations:
        return task.migrations;
    case Metric::MeanResponse:
        return figure_of(task.response, &Responses::mean);
    case Metric::P99Response:
        return figure_of(task.response, &Responses::p99);
    case Metric::MaxResponse:
        return figure_of(task.response, &Responses::max);
    case Metric::MeanLatency:
        return figure_of(task.latency, &Responses::mean);
    case Metric::P99Latency:
        return figure_of(task.latency, &Responses::p99);
    case Metric::MaxLatency:
        return figure_of(task.latency, &Responses::max);
    case Metric::Overflows:
        return task.overflows;
    case Metric::MaxTardiness:
        break;
    }
    return task.max_tardiness;
}

std::vector<std::string> failed_expectations(const Scenario& scenario, const Summary& summary) {
    std::vector<std::string> failures;
    for (const Expectation& expected : scenario.expectations) {
        const TaskSummary& task = summary.tasks[index_of(expected.task)];
        auto value = measure(task, expected.metric);
        // A starved job must not pass for lack of a finish time.
        if ((expected.metric == Metric::MaxResponse || expected.metric == Metric::MaxLatency) &&
            value) {
            value = std::max(std::get<Duration>(*value), task.longest_unfinished);
        }
        const std::string subject =
            fmt::format("task {}: {}", in_quotes(scenario.tasks[index_of(expected.task)].name),
                        name_of(expected.metric));
        if (!value) {
            failures.push_back(subject + (is_time(expected.metric) && task.finished == 0
                                              ? " is unknown, as no job finished"
                                              : " was not observed"));
        } else if (expected.max && *value > *expected.max) {
            failures.push_back(fmt::format("{} is {}, expected at most {}", subject,
                                           text_of(*value), text_of(*expected.max)));
        } else if (expected.min && *value < *expected.min) {
            failures.push_back(fmt::format("{} is {}, expected at least {}", subject,
                                           text_of(*value), text_of(*expected.min)));
        }
    }
    return failures;
}

}  // namespace cbsim
