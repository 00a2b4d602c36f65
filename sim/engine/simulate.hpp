#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/observe/summary.hpp"

#include <functional>
#include <vector>

namespace cbsim {

struct RunOptions {
    /// Each gets every event. They must outlive the run.
    std::vector<EventSink*> sinks;
    /// Called now and then with the time reached. If it returns false, the run ends there.
    std::function<bool(Instant)> keep_going;
};

/// Runs are independent: several may go on at once, on different threads.
Summary simulate(const Plan& plan, const RunOptions& options = {});

}  // namespace cbsim
