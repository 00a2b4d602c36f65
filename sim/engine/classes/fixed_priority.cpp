#include "cbsim/sim/engine/classes/fixed_priority.hpp"

namespace cbsim {

FixedPriority::FixedPriority(RtThrottle* rt_throttles, const Scheduling& scheduling,
                             const Platform& platform, std::uint64_t& places)
    : rt_throttles_{rt_throttles},
      priority_{scheduling.priority},
      places_{&places},
      tick_{platform.tick} {
    if (scheduling.policy == Policy::RoundRobin) {
        slice_.emplace(platform.rr_slice, platform.tick);
    }
}

Instant FixedPriority::run_limit(Instant now) const {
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

void FixedPriority::wake(const Context& context) {
    awake_ = true;
    go_to_tail();
    SchedulingClass::wake(context);
}

void FixedPriority::yield(const Context& context) {
    go_to_tail();
    SchedulingClass::yield(context);
}

void FixedPriority::charge(const Context& context, Duration time) {
    if (slice_ && slice_->use(context.now, time)) {
        go_to_tail();
        context.emit({.kind = EventKind::Requeue});
    }
}

void FixedPriority::review(const Context& context) {
    const Instant now = context.now;
    if (retry_at_ <= now) {
        if (may_run_on(cpu_, now)) {
            set_throttled(false);
            retry_at_ = Instant::never();
            context.emit({.kind = EventKind::Replenish});
        } else {
            retry_at_ = rt_throttle(cpu_)->next_refill(now);
        }
    } else if (running_ && awake_ && !is_throttled() && cbs::next_tick(now, tick_) == now &&
               !may_run_on(cpu_, now)) {
        turned_away(context, cpu_);
    }
}

void FixedPriority::turned_away(const Context& context, CpuId cpu) {
    cpu_ = cpu;
    set_throttled(true);
    retry_at_ = rt_throttle(cpu)->next_refill(context.now);
    context.emit({.kind = EventKind::Throttle, .cpu = cpu, .until = retry_at_});
}

void FixedPriority::borrow(const Context& context, const Loan* loan, bool /*is_awake*/) {
    inherits_ = loan != nullptr;
    retry_at_ = inherits_ && is_throttled() ? context.now : retry_at_;
    review(context);
}

void FixedPriority::enter(const Context& /*context*/, CpuId cpu) {
    cpu_ = cpu;
    running_ = true;
}

void FixedPriority::leave(const Context& /*context*/, CpuId /*cpu*/) { running_ = false; }

}  // namespace cbsim
