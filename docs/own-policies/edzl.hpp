#pragma once

#include <cbsim/core/model/policy_rules.hpp>

/// EDF until zero laxity: a job that must run from now on to meet its deadline comes
/// before all others.
class Edzl final : public cbsim::PolicyRules {
public:
    cbsim::Ranking rank(const cbsim::JobStatus& status) override {
        const cbsim::Instant zero_laxity = status.job.deadline - status.left;
        if (zero_laxity <= status.now) {
            return {.urgency = cbsim::Instant{}};
        }
        return {.urgency = status.job.deadline, .review_at = zero_laxity};
    }
};
