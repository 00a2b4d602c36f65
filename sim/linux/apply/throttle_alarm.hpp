#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/linux/apply/applier.hpp"
#include "cbsim/sim/linux/host/ration.hpp"
#include "cbsim/sim/study/watching/budget_samples.hpp"

namespace cbsim::real {

/// Samples the budgets of an applier's threads, and says which run out again and again.
class ThrottleAlarm {
public:
    explicit ThrottleAlarm(const Plan& plan);

    /// Call it often; it rations its own work. Returns the warnings that are new.
    std::vector<std::string> check(const Applier& applier);

private:
    struct TaskState {
        /// Its jobs are meant to take several periods, and so to be throttled.
        bool is_split = false;
        Tid thread{};
        OverrunCounter counter{};
        /// Where the overruns that are counted together start.
        std::optional<BudgetSample> since{};
        Duration quiet_until{};
        Duration quiet_for = 60_s;
    };

    static std::optional<std::string> check(const PlacedTask& task, Tid thread, TaskState& state);

    std::vector<TaskState> states_;
    Ration ration_{1500, 50_ms};
};

}  // namespace cbsim::real
