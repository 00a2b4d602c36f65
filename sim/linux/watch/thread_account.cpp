#include "cbsim/sim/linux/watch/thread_account.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <utility>

namespace cbsim::real {

ThreadAccount::ThreadAccount(WatchedThread thread, bool is_traced)
    : thread_{std::move(thread)}, is_traced_{is_traced}, probe_{Tid{thread_.id}, !is_traced} {
    update_rule();
    sample();
}

// A job is held to the reservation that the thread has, whatever its task should have.
void ThreadAccount::update_rule() {
    const bool shows_throttles = thread_.rule.shows_throttles;
    thread_.rule = is_schedutil_thread(thread_.name) ? JobRule{} : rule_of(thread_.scheduling);
    if (tasks_rule_) {
        thread_.rule = *tasks_rule_;
        thread_.rule.reservation = thread_.scheduling.reservation;
    }
    thread_.rule.shows_throttles = shows_throttles;
}

// A thread on its way out of SCHED_DEADLINE has the least runtime for a moment, and one that is
// ending has none. Neither is a reservation to judge its jobs by.
bool ThreadAccount::refresh_policy() {
    const auto scheduling = get_scheduling(Tid{thread_.id});
    const bool is_passing = scheduling && scheduling->reservation &&
                            scheduling->reservation->runtime <= linux_cbs::kResolution;
    if (scheduling && !is_passing && scheduling != thread_.scheduling) {
        // Without a task, a thread that has become an ordinary one is listed with what it had.
        if (is_ordinary(scheduling->policy) && !thread_.task) {
            return false;
        }
        thread_.scheduling = *scheduling;
        update_rule();
        first_.reset();
        sample();
    }
    return scheduling.has_value();
}

int ThreadAccount::refresh_place() {
    const ThreadStat stat = parse_stat(read_thread_file(Tid{thread_.id}, "stat"));
    if (stat.has_ended()) {
        return -1;
    }
    thread_.name = stat.name;
    if (thread_.task) {
        thread_.cpus.clear();
        for (const int cpu : allowed_cpus(Tid{thread_.id})) {
            thread_.cpus.push_back(static_cast<CpuId>(cpu));
        }
    }
    return stat.cpu;
}

void ThreadAccount::sample() {
    const auto sample = thread_.has_ended ? std::nullopt : probe_.sample();
    if (!sample) {
        return;
    }
    latest_ = sample;
    if (!first_) {
        first_ = last_shown_ = sample;
    }
    if (!is_traced_ && thread_.rule.reservation &&
        periods_in_job(thread_.rule, *thread_.rule.reservation) == 1) {
        overruns_.add(*sample, *thread_.rule.reservation);
    }
}

void ThreadAccount::set_task(std::optional<std::size_t> task, const Plan& plan, Duration now) {
    if (std::exchange(thread_.task, task) != task) {
        tasks_rule_ = task ? std::optional{rule_of(plan.scenario, *task)} : std::nullopt;
        has_task_since_ = now;
        update_rule();
    }
}

JobCounts ThreadAccount::counts(const std::optional<Burst>& open) const {
    JobGauge gauge = gauge_;
    if (open) {
        gauge.add(*open, thread_.rule);
    }
    return gauge.counts(thread_.rule);
}

WatchedThread ThreadAccount::state(const std::optional<Burst>& open, bool is_whole, Duration now) {
    constexpr Duration kTimeToBeGivenSettings = 300_ms;
    // CPU time is up to a tick old, so over less than this it says little.
    constexpr Duration kShortestMeasurement = 200_ms;
    if (is_whole || !latest_ || now - latest_->at > 2_s) {
        sample();
    }
    if (const auto& since = is_whole || thread_.has_ended ? first_ : last_shown_;
        since && latest_->at - since->at >= kShortestMeasurement) {
        thread_.used = {latest_->cpu_time - since->cpu_time, latest_->at - since->at};
        last_shown_ = latest_;
    }
    WatchedThread state = thread_;
    state.is_newcomer = (thread_.has_ended && latest_ ? latest_->at : now) - has_task_since_ <
                        kTimeToBeGivenSettings;
    state.sampled_overruns = overruns_.count();
    if (is_traced_ && (!is_ordinary(thread_.scheduling.policy) || counts({}).jobs > 0)) {
        state.counts = counts(open);
        state.is_longest_unfinished = open && state.counts->longest_job > counts({}).longest_job;
    }
    return state;
}

}  // namespace cbsim::real
