#pragma once

#include <cbsim/core/model/policy_rules.hpp>

/// Least laxity first. A job's laxity is its deadline, less now, less the work that it
/// has left. Now is the same for all, so the job with the earliest deadline - left has the least.
class LeastLaxityFirst final : public cbsim::PolicyRules {
public:
    cbsim::Ranking rank(const cbsim::JobStatus& status) override {
        // That instant stands still while a job waits, and moves on while it runs.
        return {.urgency = status.job.deadline - status.left, .quantum = kQuantum};
    }

private:
    /// Jobs of equal laxity take turns this long.
    static constexpr cbsim::Duration kQuantum{1'000'000};
};
