#pragma once

#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"
#include "cbsim/sim/engine/classes/time_slice.hpp"

namespace cbsim {

/// Policies `fifo` and `rr`: one queue to a priority. A task joins the tail when it wakes, yields
/// or ends its slice, and keeps its place when preempted. As on Linux, a task whose CPU is
/// RT-throttled under it waits for that CPU's next period; it does not move on to another.
class FixedPriority : public SchedulingClass {
public:
    /// `places` is shared by all tasks: the last place in a queue that was handed out.
    FixedPriority(RtThrottle* rt_throttles, const Scheduling& scheduling, const Platform& platform,
                  std::uint64_t& places);

    [[nodiscard]] bool avoids_cpus() const { return rt_throttle(CpuId{}) != nullptr; }
    [[nodiscard]] Instant alarm() const { return retry_at_; }
    [[nodiscard]] Instant run_limit(Instant now) const;
    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const;

    void wake(const Context& context);
    void block(const Context& /*context*/) { awake_ = false; }
    void yield(const Context& context);
    void charge(const Context& context, Duration time);
    void review(const Context& context);
    void turned_away(const Context& context, CpuId cpu);
    void enter(const Context& context, CpuId cpu);
    void leave(const Context& context, CpuId cpu);

private:
    void go_to_tail() { set_rank(Rank::by_priority(priority_, ++*places_)); }

    int priority_;
    std::uint64_t* places_;
    Duration tick_;
    std::optional<TimeSlice> slice_;
    /// Where it runs, or is throttled.
    CpuId cpu_{};
    bool awake_ = false;
    bool running_ = false;
    Instant retry_at_ = Instant::never();
};

}  // namespace cbsim
