#pragma once

// The policies that rank a thread by its job, with nothing to stop an overrun.

#include "cbsim/core/model/policy_registry.hpp"
#include "cbsim/core/model/policy_rules.hpp"
#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/engine/contexts/context.hpp"

namespace cbsim::engine {

/// Policy `edf`: the job's own deadline.
class PlainEdf : public SchedulingContext {
public:
    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(deadline_); }

    void begin_job(const Visit& /*visit*/, const Job& job) override { deadline_ = job.deadline; }

private:
    Instant deadline_;
};

/// A registered policy: it asks the program's PolicyRules.
class CustomPolicy : public SchedulingContext {
public:
    /// `task` must outlive it.
    explicit CustomPolicy(const Task& task)
        : task_{&task},
          rules_{make_policy_rules(task)},
          longest_job_{execution_time(*task.workload).planned} {}

    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(ranking_.urgency); }
    [[nodiscard]] Instant alarm() const override { return ranking_.review_at; }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return visit.now + ranking_.quantum;
    }

    void begin_job(const Visit& visit, const Job& job) override {
        const Workload& workload = *task_->workload;
        status_ = {.job = job, .left = longest_job_};
        if (job.index < workload.jobs.size()) {
            const Body& own = workload.jobs[static_cast<std::size_t>(job.index)].body;
            status_->left = execution_time({.body = own.empty() ? workload.body : own}).planned;
        }
        ask(visit.now);
    }

    void end_job(const Visit& /*visit*/, const Job& /*job*/) override {
        status_.reset();
        ranking_ = {ranking_.urgency};
    }

    void review(const Visit& visit) override {
        if (ranking_.review_at <= visit.now || ranking_.quantum <= 0_ns) {
            ask(visit.now);
        }
    }

    void wake(const Visit& visit) override {
        SchedulingContext::wake(visit);
        ask(visit.now);
    }

    // It is asked after this dispatch, and once in an instant, so two threads cannot swap for ever.
    void leave(const Visit& visit, CpuId /*cpu*/) override {
        if (status_ && status_->now < visit.now) {
            ranking_.review_at = visit.now;
        }
    }

    void charge(const Visit& /*visit*/, Duration time) override {
        if (status_) {
            ranking_.quantum -= time;
            status_->used += time;
            status_->left = std::max(status_->left - time, 0_ns);
        }
    }

private:
    void ask(Instant now) {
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

    const Task* task_;
    std::unique_ptr<PolicyRules> rules_;
    Duration longest_job_;
    /// Empty between jobs.
    std::optional<JobStatus> status_;
    Ranking ranking_;
};

}  // namespace cbsim::engine
