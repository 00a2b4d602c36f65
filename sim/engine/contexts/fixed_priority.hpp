#pragma once

#include "cbsim/core/model/task.hpp"
#include "cbsim/core/rules/rt_throttle.hpp"
#include "cbsim/sim/engine/contexts/context.hpp"
#include "cbsim/sim/engine/contexts/time_slice.hpp"

namespace cbsim::engine {

/// RT throttling's account of each CPU. It lends nothing, and counts the time of every real-time
/// thread in a domain with fixed priorities.
class RtBandwidth final : public LentContext {
public:
    explicit RtBandwidth(const Platform& platform) : cpus_(platform.cpus, RtThrottle{platform}) {}

    RtThrottle& of(CpuId cpu) { return cpus_[index_of(cpu)]; }

    [[nodiscard]] Rank rank() const override { return Rank::none(); }
    void enter(const Visit& visit, CpuId cpu) override { of(cpu).set_busy(true, visit.now); }
    void leave(const Visit& visit, CpuId cpu) override { of(cpu).set_busy(false, visit.now); }

private:
    std::vector<RtThrottle> cpus_;
};

/// Policies `fifo` and `rr`: one queue to a priority. A task joins the tail when it wakes, yields
/// or ends its slice, and keeps its place when preempted. As on Linux, a task whose CPU is
/// RT-throttled under it waits for that CPU's next period; it does not move on to another.
class FixedPriority : public SchedulingContext {
public:
    /// `bandwidth` is null without RT throttling.
    /// `places` is shared by all tasks: the last place in a queue that was handed out.
    FixedPriority(RtBandwidth* bandwidth, const Scheduling& scheduling, const Platform& platform,
                  std::uint64_t& places)
        : bandwidth_{bandwidth},
          priority_{scheduling.priority},
          places_{&places},
          tick_{platform.tick} {
        if (has_slice(scheduling.policy)) {
            slice_.emplace(platform.rr_slice, platform.tick);
        }
    }

    [[nodiscard]] bool avoids_cpus() const override { return bandwidth_ != nullptr; }
    [[nodiscard]] Rank rank() const override { return rank_; }
    [[nodiscard]] Instant alarm() const override { return retry_at_; }

    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        const Instant now = visit.now;
        const Instant slice_end = slice_ ? slice_->end(now) : Instant::never();
        RtThrottle* throttle = rt_throttle(cpu_);
        return throttle == nullptr
                   ? slice_end
                   : earliest(slice_end,
                              cbs::next_tick(now + std::max(throttle->left(now), 1_ns), tick_));
    }

    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const override {
        RtThrottle* throttle = rt_throttle(cpu);
        return throttle == nullptr || throttle->left(now) > 0_ns;
    }

    void wake(const Visit& visit) override {
        awake_ = true;
        go_to_tail();
        SchedulingContext::wake(visit);
    }
    void block(const Visit& /*visit*/) override { awake_ = false; }

    void yield(const Visit& visit) override {
        go_to_tail();
        SchedulingContext::yield(visit);
    }

    void charge(const Visit& visit, Duration time) override {
        if (slice_ && slice_->use(visit.now, time)) {
            go_to_tail();
            visit.emit({.kind = EventKind::Requeue});
        }
    }

    void review(const Visit& visit) override {
        const Instant now = visit.now;
        if (retry_at_ <= now) {
            if (may_run_on(cpu_, now)) {
                set_throttled(false);
                retry_at_ = Instant::never();
                visit.emit({.kind = EventKind::Replenish});
            } else {
                retry_at_ = rt_throttle(cpu_)->next_refill(now);
            }
        } else if (running_ && awake_ && !is_throttled() && cbs::next_tick(now, tick_) == now &&
                   !may_run_on(cpu_, now)) {
            turned_away(visit, cpu_);
        }
    }

    void turned_away(const Visit& visit, CpuId cpu) override {
        cpu_ = cpu;
        set_throttled(true);
        retry_at_ = rt_throttle(cpu)->next_refill(visit.now);
        visit.emit({.kind = EventKind::Throttle, .cpu = cpu, .until = retry_at_});
    }

    void inherit(const Visit& visit, const Loan* loan, bool /*is_awake*/) override {
        inherits_ = loan != nullptr;
        retry_at_ = inherits_ && is_throttled() ? visit.now : retry_at_;
        review(visit);
    }

    void enter(const Visit& /*visit*/, CpuId cpu) override {
        cpu_ = cpu;
        running_ = true;
    }

    void leave(const Visit& /*visit*/, CpuId /*cpu*/) override { running_ = false; }

private:
    void go_to_tail() { rank_ = Rank::by_priority(priority_, ++*places_); }
    [[nodiscard]] RtThrottle* rt_throttle(CpuId cpu) const {
        return bandwidth_ != nullptr && !inherits_ ? &bandwidth_->of(cpu) : nullptr;
    }

    RtBandwidth* bandwidth_;
    int priority_;
    Rank rank_ = Rank::by_priority(priority_, 0);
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

}  // namespace cbsim::engine
