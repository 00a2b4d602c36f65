#pragma once

#include "cbsim/sim/linux/live/thread_probe.hpp"
#include "cbsim/sim/study/watching/watch_state.hpp"

namespace cbsim::real {

/// What is known of one life of a watched thread.
class ThreadAccount {
public:
    /// `thread` has its ids, name and policy.
    ThreadAccount(WatchedThread thread, bool is_traced);

    [[nodiscard]] const WatchedThread& thread() const { return thread_; }
    [[nodiscard]] const JobGauge& gauge() const { return gauge_; }

    /// Reads the thread's policy again. Returns false if it has ended.
    bool refresh_policy();
    /// Reads its name and CPUs again. Returns the CPU that it last ran on.
    int refresh_place();
    /// Reads its CPU time, and if it is not traced, its budget.
    void sample();
    void set_domain(std::size_t domain) { thread_.domain = domain; }
    /// From now on its jobs are held to the task's.
    void set_task(std::optional<std::size_t> task, const Plan& plan, Duration now);
    void end() { thread_.has_ended = true; }

    [[nodiscard]] bool may_be_fault(const Burst& burst) const {
        return burst.throttles > 0 || burst.ended_at - burst.woke_at > thread_.rule.deadline;
    }
    void add(const Burst& burst, const JobGauge* source) {
        gauge_.add(burst, thread_.rule, source);
    }

    /// With `open`, a burst that has not ended. With `is_whole`, the CPU time is that of all the
    /// watch, and otherwise that since the last call.
    WatchedThread state(const std::optional<Burst>& open, bool is_whole, Duration now);
    [[nodiscard]] JobCounts counts(const std::optional<Burst>& open) const;

private:
    void update_rule();

    WatchedThread thread_;
    bool is_traced_;
    BudgetProbe probe_;
    JobGauge gauge_;
    OverrunCounter overruns_;
    std::optional<JobRule> tasks_rule_;
    Duration has_task_since_;
    /// Since it has had its present policy.
    std::optional<BudgetSample> first_;
    std::optional<BudgetSample> last_shown_;
    std::optional<BudgetSample> latest_;
};

}  // namespace cbsim::real
