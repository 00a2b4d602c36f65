#include "cbsim/sim/engine/classes/reclaiming_cbs.hpp"

namespace cbsim {

ReclaimingCbs::ReclaimingCbs(const HardCbs& server, bool reclaims, GrubCpu* cpus, CpuId home)
    : HardCbs{server},
      reclaims_{reclaims},
      home_{home},
      cpus_{cpus},
      share_{cpus[index_of(home)].scale->parts(bandwidth_of(reservation()))} {
    cpus[index_of(home)].inactive += share_;
}

// Without a tick, up to the last nanosecond that it can pay for; with one, until it is in debt.
Instant ReclaimingCbs::run_limit(Instant now) const {
    const Wide time = (exact_budget() + (tick() == 0_ns ? 0 : rate_ - 1)) / rate_;
    const Wide capped = std::clamp<Wide>(time, 0, kLongestDuration.ns());
    return noticed_at(now + Duration{static_cast<std::int64_t>(capped)}, now);
}

void ReclaimingCbs::wake(const Context& context) {
    HardCbs::wake(context);
    become(context, Detail::Contending);
}

// Until its zero-lag time a blocked task may come back and claim its budget, so it still counts.
void ReclaimingCbs::block(const Context& context) {
    settle_fraction();
    HardCbs::block(context);
    inactive_at_ = grub::zero_lag_time(state(), reservation());
    become(context, inactive_at_ > context.now ? Detail::NonContending : Detail::Inactive);
}

void ReclaimingCbs::yield(const Context& context) {
    settle_fraction();
    HardCbs::yield(context);
}

// A running task is charged whenever its rate may have changed.
void ReclaimingCbs::charge(const Context& /*context*/, Duration time) {
    const Wide cost = Wide{time.ns()} * rate_ + owed_;
    state().budget -= Duration{static_cast<std::int64_t>(cost / denominator())};
    owed_ = static_cast<grub::Parts>(cost % denominator());
    update_rate();
}

void ReclaimingCbs::review(const Context& context) {
    if (inactive_at_ <= context.now) {
        become(context, Detail::Inactive);
    }
    if (exact_budget() < rate_ &&
        (tick() == 0_ns || (exact_budget() <= 0 && is_tick(context.now)))) {
        settle_fraction();
    }
    HardCbs::review(context);
}

void ReclaimingCbs::account(const Context& context) {
    if (exact_budget() <= 0) {
        settle_fraction();
    }
    HardCbs::account(context);
}

void ReclaimingCbs::enter(const Context& context, CpuId cpu) {
    home_ = cpu;
    if (reclaims_) {
        home().reclaimer = context.task;
    }
    update_rate();
}

void ReclaimingCbs::leave(const Context& context, CpuId cpu) {
    home().reclaimer.reset();
    settle_fraction();
    HardCbs::leave(context, cpu);
}

void ReclaimingCbs::update_rate() {
    rate_ = reclaims_ ? home().scale->rate(share_, home().busy, home().inactive) : denominator();
}

// A nanosecond that was begun is paid in full.
void ReclaimingCbs::settle_fraction() {
    state().budget -= owed_ > 0 ? 1_ns : 0_ns;
    owed_ = 0;
}

void ReclaimingCbs::become(const Context& context, Detail activity) {
    if ((activity == Detail::Inactive) != (activity_ == Detail::Inactive)) {
        home().inactive += activity == Detail::Inactive ? share_ : -share_;
        if (home().reclaimer) {
            context.ask_to_review(*home().reclaimer);
        }
    }
    activity_ = activity;
    if (activity != Detail::NonContending) {
        inactive_at_ = Instant::never();
    }
    context.emit({.kind = EventKind::Activity,
                  .detail = activity,
                  .cpu = home_,
                  .server = server(),
                  .until = inactive_at_});
}

}  // namespace cbsim
