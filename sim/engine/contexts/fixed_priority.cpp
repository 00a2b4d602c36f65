#include "cbsim/sim/engine/contexts/fixed_priority.hpp"

namespace cbsim::engine {

FixedPriority::FixedPriority(RtBandwidth* bandwidth, const Scheduling& scheduling,
                             const Platform& platform, std::uint64_t& places)
    : bandwidth_{bandwidth},
      priority_{scheduling.priority},
      places_{&places},
      tick_{platform.tick} {
    if (has_slice(scheduling.policy)) {
        slice_.emplace(platform.rr_slice, platform.tick);
    }
}

Instant FixedPriority::run_limit(const Visit& visit) const {
    const Instant now = visit.now;
    const Instant slice_end = slice_ ? slice_->end(now) : Instant::never();
    RtThrottle* throttle = rt_throttle(cpu_);
    return throttle == nullptr
               ? slice_end
               : earliest(slice_end,
                          cbs::next_tick(now + std::max(throttle->left(now), 1_ns), tick_));
}

bool FixedPriority::may_run_on(CpuId cpu, Instant now) const {
    RtThrottle* throttle = rt_throttle(cpu);
    return throttle == nullptr || throttle->left(now) > 0_ns;
}

void FixedPriority::wake(const Visit& visit) {
    awake_ = true;
    go_to_tail();
    SchedulingContext::wake(visit);
}

void FixedPriority::yield(const Visit& visit) {
    go_to_tail();
    SchedulingContext::yield(visit);
}

void FixedPriority::charge(const Visit& visit, Duration time) {
    if (slice_ && slice_->use(visit.now, time)) {
        go_to_tail();
        visit.emit({.kind = EventKind::Requeue});
    }
}

void FixedPriority::review(const Visit& visit) {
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

void FixedPriority::turned_away(const Visit& visit, CpuId cpu) {
    cpu_ = cpu;
    set_throttled(true);
    retry_at_ = rt_throttle(cpu)->next_refill(visit.now);
    visit.emit({.kind = EventKind::Throttle, .cpu = cpu, .until = retry_at_});
}

void FixedPriority::inherit(const Visit& visit, const Loan* loan, bool /*is_awake*/) {
    inherits_ = loan != nullptr;
    retry_at_ = inherits_ && is_throttled() ? visit.now : retry_at_;
    review(visit);
}

void FixedPriority::enter(const Visit& /*visit*/, CpuId cpu) {
    cpu_ = cpu;
    running_ = true;
}

void FixedPriority::leave(const Visit& /*visit*/, CpuId /*cpu*/) { running_ = false; }

}  // namespace cbsim::engine
