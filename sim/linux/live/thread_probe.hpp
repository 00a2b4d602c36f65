#pragma once

#include "cbsim/sim/linux/host/system.hpp"
#include "cbsim/sim/study/watching/budget_samples.hpp"

namespace cbsim::real {

/// Reads another program's thread from /proc. It stays bound to that thread if its id is reused.
class ThreadProbe {
public:
    struct Sample {
        Duration at;
        bool asleep = false;
        /// Exact while it is asleep, and up to a tick old otherwise.
        Duration cpu_time;
        /// How often it has been given a CPU.
        long long turns = 0;
    };

    explicit ThreadProbe(Tid thread);

    /// Empty once the thread has ended.
    [[nodiscard]] std::optional<Sample> sample() const;

private:
    Descriptor stat_;
    Descriptor schedstat_;
};

/// Reads a thread's CPU time and budget from /proc, which any user may. Unlike sched_getattr's flag
/// for the budget, or the thread's CPU clock, that does not make the kernel charge the thread.
class BudgetProbe {
public:
    /// The CPU time alone costs less.
    BudgetProbe(Tid thread, bool wants_budget);

    /// Empty once the thread is gone.
    [[nodiscard]] std::optional<BudgetSample> sample() const;

private:
    Descriptor file_;
    bool has_budget_;
};

}  // namespace cbsim::real
