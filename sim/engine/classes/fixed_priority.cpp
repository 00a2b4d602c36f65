#include "cbsim/sim/engine/classes/fixed_priority.hpp"

namespace cbsim {

Instant FixedPriority::run_limit(Instant now) const {
    RtThrottle* throttle = rt_throttle(cpu_);
    if (throttle == nullptr) {
        return Queued::run_limit(now);
    }
    const Instant noticed = cbs::next_tick(now + std::max(throttle->left(now), 1_ns), tick());
    return std::min(Queued::run_limit(now), noticed);
}

bool FixedPriority::may_run_on(CpuId cpu, Instant now) const {
    RtThrottle* throttle = rt_throttle(cpu);
    return throttle == nullptr || throttle->left(now) > 0_ns;
}

void FixedPriority::wake(const Context& context) {
    awake_ = true;
    Queued::wake(context);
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
    } else if (running_ && awake_ && !is_throttled() && cbs::next_tick(now, tick()) == now &&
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

void FixedPriority::enter(const Context& context, CpuId cpu) {
    Queued::enter(context, cpu);
    cpu_ = cpu;
    running_ = true;
}

void FixedPriority::leave(const Context& context, CpuId cpu) {
    Queued::leave(context, cpu);
    running_ = false;
}

}  // namespace cbsim
