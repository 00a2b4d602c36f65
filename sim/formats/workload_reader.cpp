#include "cbsim/sim/formats/workload_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

Step read_step(const Field& field, DistributionReader& distributions) {
    field.allow_keys(words("run", "sleep", "yield"));
    if (field.node().children.size() != 1) {
        field.fail(R"(give each step exactly one key, as in [{"run": "1ms"}, {"sleep": "2ms"}])");
    }
    if (const auto run = field.find("run")) {
        return {StepKind::Run, distributions.read_positive(*run)};
    }
    if (const auto sleep = field.find("sleep")) {
        return {StepKind::Sleep, distributions.read(*sleep)};
    }
    if (const Field yield = field.required("yield"); !yield.boolean()) {
        yield.fail("false makes no step; write true, or remove it");
    }
    return {StepKind::Yield, 0_ns};
}

/// Empty if `owner` has neither "exec" nor "body".
Body read_body(const Field& owner, DistributionReader& distributions) {
    const auto exec = owner.find("exec");
    const auto steps = owner.find("body");
    if (exec && steps) {
        owner.fail(R"(has both "exec" and "body"; keep one)");
    }
    Body body;
    if (exec) {
        body.push_back({StepKind::Run, distributions.read_positive(*exec)});
    }
    if (steps) {
        for (const Field& step : steps->items()) {
            body.push_back(read_step(step, distributions));
        }
        if (std::ranges::count(body, StepKind::Run, &Step::kind) == 0) {
            steps->fail(R"(never runs; add a step such as {"run": "1ms"})");
        }
    }
    return body;
}

[[noreturn]] void fail_without_work(const Field& owner) {
    owner.fail(R"(has no work; add "exec" (its CPU time) or "body" (its steps))");
}

void read_jobs(const Field& list, DistributionReader& distributions, Workload& workload) {
    for (const Field& field : list.items()) {
        field.allow_keys(words("at", "exec", "body", "deadline"));
        const Field at = field.required("at");
        ListedJob job{at.duration(), if_given(field.find("deadline"), &Field::positive_duration),
                      read_body(field, distributions)};
        if (job.body.empty() && workload.body.empty()) {
            fail_without_work(field);
        }
        if (!workload.jobs.empty() && job.at < workload.jobs.back().at) {
            at.fail(fmt::format("{} is before the previous job's {}; list jobs in order of release",
                                to_string(job.at), to_string(workload.jobs.back().at)));
        }
        workload.jobs.push_back(std::move(job));
    }
}

}  // namespace

Workload read_workload(const Field& task, DistributionReader& distributions) {
    Workload workload{.offset = if_given(task.find("offset"), &Field::duration).value_or(0_ns),
                      .deadline = if_given(task.find("deadline"), &Field::positive_duration),
                      .body = read_body(task, distributions)};
    const auto period = task.find("period");
    const auto jobs = task.find("jobs");
    if (period && jobs) {
        task.fail(R"(has both "period" and "jobs"; keep one)");
    }
    if (jobs) {
        read_jobs(*jobs, distributions, workload);
    } else if (!period) {
        task.fail(R"(releases no jobs; add "period" (the time between them) or "jobs" (a list))");
    } else if (workload.body.empty()) {
        fail_without_work(task);
    } else {
        workload.period = distributions.read_positive(*period);
    }
    return workload;
}

}  // namespace cbsim
