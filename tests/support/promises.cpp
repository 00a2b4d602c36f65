#include "support/promises.hpp"

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/sim/engine/simulate.hpp"

#include <algorithm>

namespace cbsim::test {
namespace {

analysis::Analysis promised(const Plan& plan) {
    return analysis::analyze(plan, {.stochastic = false});
}

/// From the release that a job would have had without jitter. One that never finished counts with
/// its age.
Duration longest_response(const PlacedTask& task, const TaskSummary& seen) {
    return std::max(
        {figure_of(seen.response, &Responses::max).value_or(0_ns), seen.longest_unfinished,
         seen.max_tardiness > 0_ns ? task.deadline.value_or(0_ns) + seen.max_tardiness : 0_ns});
}

const char* broken_by(const analysis::TaskResult& promise, const TaskSummary& seen,
                      Duration response) {
    if (promise.guaranteed == analysis::Answer::Yes && seen.misses > 0) {
        return "its guarantee";
    }
    if (response > promise.response_bound.value_or(response)) {
        return "its response bound";
    }
    if (seen.max_tardiness > promise.tardiness_bound.value_or(seen.max_tardiness)) {
        return "its tardiness bound";
    }
    return promise.latency_bound && figure_of(seen.latency, &Responses::max) > promise.latency_bound
               ? "its latency bound"
               : nullptr;
}

/// Each task's least time left before a job's deadline, which is negative for a miss.
class Slack final : public EventSink {
public:
    explicit Slack(std::size_t tasks) : least(tasks, kLongestDuration) {}

    void record(const Event& event) override {
        if (ends_job(event.kind) && event.job->deadline != Instant::never()) {
            Duration& own = least[index_of(event.task)];
            own = std::min(own, event.job->deadline - event.at);
        }
    }

    std::vector<Duration> least;
};

// Under edf the deadline moves the job too, so a guarantee is wrong only if a new run misses.
bool is_guaranteed_wrongly(Plan plan, std::size_t task, Duration deadline) {
    Workload workload = *plan.scenario.tasks[task].workload;
    plan.setup.tasks[task].deadline = workload.deadline = deadline;
    plan.scenario.tasks[task].workload = std::make_shared<Workload>(std::move(workload));
    return promised(plan).tasks[task].guaranteed == analysis::Answer::Yes &&
           simulate(plan).tasks[task].misses > 0;
}

}  // namespace

std::optional<std::string> Promises::first_broken(const Plan& plan) {
    const analysis::Analysis found = promised(plan);
    Slack slack{found.tasks.size()};
    const Summary summary = simulate(plan, {.sinks = {&slack}});
    std::optional<Summary> as_linux;
    if (found.holds_for_linux && plan.setup.platform.dispatch == Dispatch::Ideal) {
        Plan other = plan;
        other.setup.platform.dispatch = other.scenario.platform.dispatch = Dispatch::Linux;
        as_linux = simulate(other);
    }
    for (std::size_t task = 0; task < found.tasks.size(); ++task) {
        const PlacedTask& placed = plan.setup.tasks[task];
        const analysis::TaskResult& promise = found.tasks[task];
        const TaskSummary& seen = summary.tasks[task];
        const Duration response = longest_response(placed, seen);
        if (const char* what = broken_by(promise, seen, response)) {
            return placed.name + " breaks " + what;
        }
        if (const char* what = as_linux ? broken_by(promise, as_linux->tasks[task],
                                                    longest_response(placed, as_linux->tasks[task]))
                                        : nullptr) {
            return placed.name + " breaks " + what + " under Linux's dispatch";
        }
        const Duration too_short = placed.deadline.value_or(0_ns) - slack.least[task] - 1_ns;
        if (too_short > plan.scenario.tasks[task].workload->jitter) {
            if (is_guaranteed_wrongly(plan, task, too_short)) {
                return placed.name + " is guaranteed a deadline of " + to_string(too_short);
            }
            ++sharpened;
        }
        guarantees +=
            promise.guaranteed == analysis::Answer::Yes && promise.response_bound ? 1U : 0U;
        tardy_within_bound += promise.tardiness_bound && seen.max_tardiness > 0_ns ? 1U : 0U;
        needed_blocking +=
            promise.response_bound && response > *promise.response_bound - promise.blocking ? 1U
                                                                                            : 0U;
    }
    return std::nullopt;
}

}  // namespace cbsim::test
