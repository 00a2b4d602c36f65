#pragma once

// The policies that rank a thread by its job, with nothing to stop an overrun.

#include "cbsim/core/model/policy_rules.hpp"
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
    explicit CustomPolicy(const Task& task);

    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(ranking_.urgency); }
    [[nodiscard]] Instant alarm() const override { return ranking_.review_at; }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return visit.now + ranking_.quantum;
    }

    void begin_job(const Visit& visit, const Job& job) override;
    void end_job(const Visit& visit, const Job& job) override;
    void review(const Visit& visit) override;
    void wake(const Visit& visit) override;
    void leave(const Visit& visit, CpuId cpu) override;
    void charge(const Visit& visit, Duration time) override;

private:
    void ask(Instant now);

    const Task* task_;
    std::unique_ptr<PolicyRules> rules_;
    Duration longest_job_;
    /// Empty between jobs.
    std::optional<JobStatus> status_;
    Ranking ranking_;
};

}  // namespace cbsim::engine
