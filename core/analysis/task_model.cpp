#include "cbsim/core/analysis/task_model.hpp"

#include "cbsim/core/analysis/stochastic/stochastic.hpp"

#include <fmt/core.h>

namespace cbsim::analysis {
namespace {

/// What keeps the jobs from being a sporadic task, with the answer that follows.
std::optional<std::pair<Answer, const char*>> obstacle(const Workload& workload) {
    if (!execution_time(workload).longest) {
        return {{false, "its execution time has no upper bound"}};
    }
    if (interacts(workload)) {
        return {{std::nullopt, "it waits for or wakes other tasks, which the tests do not cover"}};
    }
    if (!workload.phases.empty()) {
        return {{std::nullopt, "it paces itself, which the tests do not cover"}};
    }
    if (suspends_itself(workload)) {
        return {{std::nullopt, "it suspends itself, which the tests do not cover"}};
    }
    return std::nullopt;
}

Duration shortest_gap(const Workload& workload) {
    const auto gap = release_gap(workload);
    return gap ? std::max(gap->shortest, 1_ns) : kLongestDuration;
}

TaskModel model_without_server(const Workload& workload) {
    if (const auto found = obstacle(workload)) {
        return {.may_overrun = true, .jobs_fit = found->first, .reason = found->second};
    }
    const bool one_deadline = std::ranges::none_of(
        workload.jobs, [](const ListedJob& job) { return job.deadline.has_value(); });
    return {.demand = Sporadic{*execution_time(workload).longest,
                               shortest_deadline(workload).value_or(kLongestDuration),
                               shortest_gap(workload)},
            .is_sporadic = one_deadline && workload.jitter == 0_ns,
            .jobs_fit = true,
            .jitter = workload.jitter};
}

// A job of C takes k = ceil(C / Q) periods. They must end by its deadline and by the next release.
TaskModel model_with_server(const Workload& workload, const Reservation& reservation,
                            bool is_hard) {
    const auto [runtime, period, deadline, reclaim, adaptive] = reservation;
    const bool on_grid = workload.period ? fixed_period(workload).value_or(1_ns) % period == 0_ns
                                         : workload.jobs.size() == 1;
    TaskModel model{
        .demand = Sporadic{runtime, deadline, period},
        .is_sporadic = is_hard && on_grid && !suspends_itself(workload) && !interacts(workload),
        .may_overrun = true,
        .jobs_fit = false};
    if (const auto found = obstacle(workload)) {
        std::tie(model.jobs_fit, model.reason) = *found;
        return model;
    }
    const Duration longest = *execution_time(workload).longest;
    const std::int64_t periods = model.periods_per_job = (longest - 1_ns) / runtime + 1;
    const std::int64_t periods_between = shortest_gap(workload) / period;
    const Duration job_deadline = shortest_deadline(workload).value_or(kLongestDuration);
    const std::string need =
        fmt::format("a job of {} takes {} of {} in {}", to_string(longest),
                    periods == 1 ? "1 period" : fmt::format("{} periods", periods),
                    to_string(runtime), to_string(period));
    model.may_overrun = periods > 1 || periods_between == 0;
    if (periods > periods_between) {
        model.reason = fmt::format("{}, and the next can come after {}", need,
                                   to_string(shortest_gap(workload)));
        return model;
    }
    // An empty budget is replenished in the task's sleep; with D < P, a wake-up in that period
    // finds it cut or deferred.
    if (is_hard && deadline < period && !on_grid && longest >= runtime &&
        periods == periods_between) {
        model.reason =
            "with D < P, a job that empties its budget costs the next one part of its own; reserve "
            "a little more";
        return model;
    }
    model.is_sporadic = is_hard || periods == 1;
    model.jobs_fit = periods <= periods_within(job_deadline, reservation);
    model.reason = *model.jobs_fit ? ""
                                   : fmt::format("{}, which may end after its deadline of {}", need,
                                                 to_string(job_deadline));
    return model;
}

}  // namespace

TaskModel model_of(const Workload& workload, const Scheduling& scheduling) {
    if (scheduling.policy == Policy::Other) {
        return {.jobs_fit = shortest_deadline(workload) ? std::nullopt : Answer{true},
                .reason = "policy other has no guarantee"};
    }
    if (scheduling.policy == Policy::Deferrable || is_adaptive(scheduling)) {
        return {.may_overrun = true,
                .reason = is_adaptive(scheduling)
                              ? "its reservation is adaptive, which the tests do not cover"
                              : "a deferrable server can run two budgets back to back, which the "
                                "tests do not cover"};
    }
    return scheduling.reservation ? model_with_server(workload, *scheduling.reservation,
                                                      scheduling.policy == Policy::Deadline)
                                  : model_without_server(workload);
}

}  // namespace cbsim::analysis
