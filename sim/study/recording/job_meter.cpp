#include "cbsim/sim/study/recording/job_meter.hpp"

#include <algorithm>

namespace cbsim {

JobMeter::JobMeter(const Scenario& scenario) {
    for (const Task& task : scenario.tasks) {
        const Workload& workload = *task.workload;
        const Duration gap = release_gap(workload).value_or(Bounds{}).shortest;
        const bool sleeps = suspends_itself(workload);
        gauges_.push_back({.window = sleeps ? gap / 5 * 4 : gap / 2,
                           .period = fixed_period(workload),
                           .deadline = shortest_deadline(workload).value_or(kLongestDuration),
                           .sleeps_in_job = sleeps,
                           .source = workload.after.empty()
                                         ? std::nullopt
                                         : std::optional{index_of(workload.after.front())}});
    }
    for (const Expectation& expected : scenario.expectations) {
        if (expected.metric == Metric::MaxLatency && expected.max) {
            gauges_[index_of(expected.task)].most_latency = std::get<Duration>(*expected.max);
        }
    }
}

// Unless the scenario says that a job sleeps, the time between its bursts is a poll's delay or a
// wait for another task, and no part of its response.
void JobMeter::add(std::size_t task, const Burst& burst) {
    Gauge& gauge = gauges_[task];
    JobCounts& counts = gauge.counts;
    if (!gauge.job || burst.follows_break ||
        burst.woke_at - gauge.job->released_at >= gauge.window) {
        const auto& cause = gauge.source ? gauges_[*gauge.source].job : std::nullopt;
        const bool is_caused = cause && burst.woke_at - cause->released_at < gauge.deadline * 2;
        gauge.job = {burst.woke_at, is_caused ? cause->origin : burst.woke_at};
        gauge.first_release = gauge.first_release.value_or(burst.woke_at);
        counts.span = burst.woke_at - *gauge.first_release;
        ++counts.jobs;
    }
    OpenJob& job = *gauge.job;
    job.work += burst.cpu_time;
    job.response = gauge.sleeps_in_job ? burst.ended_at - job.released_at
                                       : job.response + (burst.ended_at - burst.woke_at);
    const Duration latency = job.released_at - job.origin + job.response;
    counts.throttles += burst.throttles;
    counts.longest_job = std::max(counts.longest_job, job.work);
    counts.worst_response = std::max(counts.worst_response, job.response);
    if (gauge.source) {
        counts.worst_latency = std::max(counts.worst_latency.value_or(0_ns), latency);
    }
    if (!job.is_late && (job.response > gauge.deadline || latency > gauge.most_latency)) {
        job.is_late = true;
        ++counts.late;
    }
}

std::vector<JobCounts> JobMeter::counts() const {
    std::vector<JobCounts> all;
    for (const Gauge& gauge : gauges_) {
        // A thread that polls wakes in more windows than it has jobs.
        JobCounts& counts = all.emplace_back(gauge.counts);
        if (gauge.period) {
            counts.jobs =
                std::min(counts.jobs, static_cast<std::uint64_t>(counts.span / *gauge.period) + 2);
        }
    }
    return all;
}

}  // namespace cbsim
