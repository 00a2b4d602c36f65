#pragma once

#include "cbsim/core/model/task.hpp"
#include "cbsim/core/rules/rt_throttle.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"
#include "cbsim/sim/engine/classes/time_slice.hpp"

namespace cbsim {

/// Policies `fifo` and `rr`: one queue to a priority. A task joins the tail when it wakes, yields
/// or ends its slice, and keeps its place when preempted. As on Linux, a task whose CPU is
/// RT-throttled under it waits for that CPU's next period; it does not move on to another.
class FixedPriority : public SchedulingClass {
public:
    /// `rt_throttles` has one for each CPU, or is null.
    /// `places` is shared by all tasks: the last place in a queue that was handed out.
    FixedPriority(RtThrottle* rt_throttles, const Scheduling& scheduling, const Platform& platform,
                  std::uint64_t& places);

    /// From now on it ranks no later than `lent`, which must outlive it.
    void follow(const Rank& lent) { lent_ = &lent; }

    [[nodiscard]] bool avoids_cpus() const override { return rt_throttles_ != nullptr; }
    [[nodiscard]] Rank rank() const override {
        return lent_ != nullptr ? std::min(rank_, *lent_) : rank_;
    }
    [[nodiscard]] Instant alarm() const override { return retry_at_; }
    [[nodiscard]] Instant run_limit(Instant now) const override;
    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const override;

    void wake(const Context& context) override;
    void block(const Context& /*context*/) override { awake_ = false; }
    void yield(const Context& context) override;
    void charge(const Context& context, Duration time) override;
    void review(const Context& context) override;
    void turned_away(const Context& context, CpuId cpu) override;
    void borrow(const Context& context, const Loan* loan, bool is_awake) override;
    void enter(const Context& context, CpuId cpu) override;
    void leave(const Context& context, CpuId cpu) override;

private:
    void go_to_tail() { rank_ = Rank::by_priority(priority_, ++*places_); }
    [[nodiscard]] RtThrottle* rt_throttle(CpuId cpu) const {
        return rt_throttles_ != nullptr && !inherits_ ? rt_throttles_ + index_of(cpu) : nullptr;
    }

    RtThrottle* rt_throttles_;
    int priority_;
    Rank rank_ = Rank::by_priority(priority_, 0);
    const Rank* lent_ = nullptr;
    std::uint64_t* places_;
    Duration tick_;
    std::optional<TimeSlice> slice_;
    /// Where it runs, or is throttled.
    CpuId cpu_{};
    bool awake_ = false;
    bool inherits_ = false;
    bool running_ = false;
    Instant retry_at_ = Instant::never();
};

}  // namespace cbsim
