#include "cbsim/sim/study/watching/job_meter.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

// A throttle shows an overrun, unless the job is split over periods and so meant to be throttled.
// The job's CPU time counts only if the throttle may be hidden, since it includes what a hypervisor
// took. A thread that reclaims may run beyond its runtime.
bool is_overrun(Duration work, bool was_throttled, bool may_hide_throttle, const JobRule& rule) {
    if (!rule.reservation) {
        return was_throttled;
    }
    const std::int64_t periods = periods_in_job(rule, *rule.reservation);
    const bool exceeds_runtime = work > rule.reservation->runtime * periods;
    return was_throttled ? periods == 1 || exceeds_runtime
                         : may_hide_throttle && exceeds_runtime && !rule.reservation->reclaim;
}

}  // namespace

JobRule rule_of(const Scenario& scenario, std::size_t task) {
    const Workload& workload = *scenario.tasks[task].workload;
    const Duration gap = release_gap(workload).value_or(Bounds{}).shortest;
    const bool sleeps = suspends_itself(workload);
    JobRule rule{.window = sleeps ? gap / 5 * 4 : gap / 2,
                 .period = fixed_period(workload),
                 .deadline = shortest_deadline(workload).value_or(kLongestDuration),
                 .sleeps_in_job = sleeps,
                 .source = workload.after.empty() ? std::nullopt
                                                  : std::optional{index_of(workload.after.front())},
                 .reservation = scenario.tasks[task].scheduling.reservation};
    for (const Expectation& expected : scenario.expectations) {
        if (index_of(expected.task) == task && expected.metric == Metric::MaxLatency &&
            expected.max) {
            rule.most_latency = std::get<Duration>(*expected.max);
        }
    }
    return rule;
}

JobRule rule_of(const Scheduling& scheduling) {
    const auto& reservation = scheduling.reservation;
    return reservation ? JobRule{.period = reservation->period,
                                 .deadline = reservation->deadline,
                                 .reservation = reservation}
                       : JobRule{};
}

std::int64_t periods_in_job(const JobRule& rule, const Reservation& reservation) {
    const Duration room = std::min(rule.deadline, rule.period.value_or(kLongestDuration));
    return room == kLongestDuration ? 1 : std::max<std::int64_t>(room / reservation.period, 1);
}

// A job that follows a late one without a sleep was released while that one ran: a period after it.
void JobGauge::start_job(const Burst& burst, const JobRule& rule, const JobGauge* source) {
    const Duration release =
        burst.follows_on && job_ && rule.period && job_->response >= *rule.period
            ? std::min(burst.woke_at, job_->released_at + *rule.period)
            : burst.woke_at;
    const bool is_caused = source != nullptr && source->job_ &&
                           (release - source->job_->released_at) / 2 < rule.deadline;
    job_ = {release, is_caused ? std::min(source->job_->origin, release) : release};
    job_->response = burst.woke_at - release;
    first_release_ = first_release_.value_or(release);
    counts_.span = release - *first_release_;
    ++counts_.jobs;
}

// Unless the scenario says that a job sleeps, the time between its bursts is a poll's delay or a
// wait for another task, and no part of its response.
void JobGauge::add(const Burst& burst, const JobRule& rule, const JobGauge* source) {
    counts_.throttles += burst.throttles + (burst.woke_throttled ? 1 : 0);
    // A thread's start and exit are no jobs, but a thread that never sleeps has no other burst.
    if (burst.is_partial && burst.throttles <= 1) {
        return;
    }
    if (!job_ || burst.follows_break || burst.woke_at - job_->released_at >= rule.window) {
        start_job(burst, rule, source);
    }
    OpenJob& job = *job_;
    job.work += burst.cpu_time;
    job.response = rule.sleeps_in_job ? burst.ended_at - job.released_at
                                      : job.response + (burst.ended_at - burst.woke_at);
    const Duration latency = job.released_at - job.origin + job.response;
    counts_.longest_job = std::max(counts_.longest_job, job.work);
    counts_.worst_response = std::max(counts_.worst_response, job.response);
    counts_.worst_wakeup = std::max(counts_.worst_wakeup, burst.waited);
    counts_.marks_its_jobs |= burst.woke_from.is_absolute_sleep || burst.woke_from.is_yield;
    if (rule.source) {
        counts_.worst_latency = std::max(counts_.worst_latency.value_or(0_ns), latency);
    }
    if ((job.response > rule.deadline || latency > rule.most_latency) &&
        !std::exchange(job.is_late, true)) {
        ++counts_.late;
    }
    // A yield starts the same timer as a throttle, and after a period's end a throttle starts none.
    const bool may_hide_throttle = burst.woke_from.is_yield || job.is_late || !rule.shows_throttles;
    if (is_overrun(job.work, burst.throttles > 0, may_hide_throttle, rule) &&
        !std::exchange(job.has_overrun, true)) {
        ++counts_.overruns;
    }
}

// A thread that polls wakes in more windows than it has jobs.
JobCounts JobGauge::counts(const JobRule& rule) const {
    JobCounts counts = counts_;
    if (rule.period && rule.window > 0_ns) {
        counts.jobs = std::clamp(static_cast<std::uint64_t>(counts.span / *rule.period) + 2,
                                 std::max(counts.late, counts.overruns), counts.jobs);
    }
    return counts;
}

}  // namespace cbsim
