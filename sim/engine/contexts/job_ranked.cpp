#include "cbsim/sim/engine/contexts/job_ranked.hpp"

#include "cbsim/core/model/policy_registry.hpp"
#include "cbsim/core/text/names.hpp"

namespace cbsim::engine {

CustomPolicy::CustomPolicy(const Task& task)
    : task_{&task},
      rules_{make_policy_rules(task)},
      longest_job_{execution_time(*task.workload).planned} {}

void CustomPolicy::begin_job(const Visit& visit, const Job& job) {
    const Workload& workload = *task_->workload;
    status_ = {.job = job, .left = longest_job_};
    if (job.index < workload.jobs.size()) {
        const Body& own = workload.jobs[static_cast<std::size_t>(job.index)].body;
        status_->left = execution_time({.body = own.empty() ? workload.body : own}).planned;
    }
    ask(visit.now);
}

void CustomPolicy::end_job(const Visit& /*visit*/, const Job& /*job*/) {
    status_.reset();
    ranking_ = {ranking_.urgency};
}

void CustomPolicy::review(const Visit& visit) {
    if (ranking_.review_at <= visit.now || ranking_.quantum <= 0_ns) {
        ask(visit.now);
    }
}

void CustomPolicy::wake(const Visit& visit) {
    SchedulingContext::wake(visit);
    ask(visit.now);
}

// It is asked after this dispatch, and once in an instant, so two threads cannot swap for ever.
void CustomPolicy::leave(const Visit& visit, CpuId /*cpu*/) {
    if (status_ && status_->now < visit.now) {
        ranking_.review_at = visit.now;
    }
}

void CustomPolicy::charge(const Visit& /*visit*/, Duration time) {
    if (status_) {
        ranking_.quantum -= time;
        status_->used += time;
        status_->left = std::max(status_->left - time, 0_ns);
    }
}

void CustomPolicy::ask(Instant now) {
    if (!status_) {
        return;
    }
    status_->now = now;
    ranking_ = rules_->rank(*status_);
    if (ranking_.quantum <= 0_ns || ranking_.review_at <= now) {
        throw InputError{"at " + to_string(now) + ", policy " +
                         in_quotes(name_of(task_->scheduling.policy)) + " asks to rank task " +
                         in_quotes(task_->name) +
                         " again at once; give a quantum above 0, and a review_at after now"};
    }
    ranking_.urgency = std::max(ranking_.urgency, Instant{});
    ranking_.quantum = std::min(ranking_.quantum, kLongestDuration);
}

}  // namespace cbsim::engine
