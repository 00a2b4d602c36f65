#include "cbsim/sim/engine/contexts/reclaiming_cbs.hpp"

namespace cbsim::engine {

ReclaimingCbs::ReclaimingCbs(const HardCbs& server, bool reclaims, bool is_exact, GrubCpu* cpus,
                             CpuId home)
    : HardCbs{server},
      reclaims_{reclaims},
      is_exact_{is_exact},
      home_{home},
      cpus_{cpus},
      share_{cpus[index_of(home)].scale->parts(bandwidth_of(reservation()))} {
    cpus[index_of(home)].inactive += share_;
}

// Without a tick, up to the last nanosecond that it can pay for; with one, until it is in debt.
Instant ReclaimingCbs::run_limit(const Visit& visit) const {
    const Wide time = (exact_budget() + (is_exact_ ? 0 : rate_ - 1)) / rate_;
    const Wide capped = std::clamp<Wide>(time, 0, kLongestDuration.ns());
    return visit.noticed_at(visit.now + Duration{static_cast<std::int64_t>(capped)});
}

void ReclaimingCbs::wake(const Visit& visit) {
    HardCbs::wake(visit);
    become(visit, Detail::Contending);
}

// Until its zero-lag time a blocked task may come back and claim its budget, so it still counts.
void ReclaimingCbs::block(const Visit& visit) {
    settle_fraction();
    HardCbs::block(visit);
    inactive_at_ = grub::zero_lag_time(state(), reservation());
    become(visit, inactive_at_ > visit.now ? Detail::NonContending : Detail::Inactive);
}

void ReclaimingCbs::yield(const Visit& visit) {
    settle_fraction();
    HardCbs::yield(visit);
}

// A running task is charged whenever its rate may have changed.
void ReclaimingCbs::charge(const Visit& /*visit*/, Duration time) {
    const Wide cost = Wide{time.ns()} * rate_ + owed_;
    state().budget -= Duration{static_cast<std::int64_t>(cost / denominator())};
    owed_ = static_cast<grub::Parts>(cost % denominator());
    update_rate();
}

void ReclaimingCbs::review(const Visit& visit) {
    if (inactive_at_ <= visit.now) {
        become(visit, Detail::Inactive);
    }
    if (exact_budget() < (is_exact_ ? rate_ : 1) && visit.is_tick()) {
        settle_fraction();
    }
    HardCbs::review(visit);
}

void ReclaimingCbs::account(const Visit& visit) {
    if (exact_budget() <= 0) {
        settle_fraction();
    }
    HardCbs::account(visit);
}

void ReclaimingCbs::enter(const Visit& visit, CpuId cpu) {
    home_ = cpu;
    if (reclaims_) {
        home().reclaimer = visit.task;
    }
    update_rate();
}

void ReclaimingCbs::leave(const Visit& visit, CpuId cpu) {
    home().reclaimer.reset();
    settle_fraction();
    HardCbs::leave(visit, cpu);
}

void ReclaimingCbs::update_rate() {
    rate_ = reclaims_ ? home().scale->rate(share_, home().busy, home().inactive) : denominator();
}

// A nanosecond that was begun is paid in full.
void ReclaimingCbs::settle_fraction() {
    state().budget -= owed_ > 0 ? 1_ns : 0_ns;
    owed_ = 0;
}

void ReclaimingCbs::become(const Visit& visit, Detail activity) {
    if ((activity == Detail::Inactive) != (activity_ == Detail::Inactive)) {
        home().inactive += activity == Detail::Inactive ? share_ : -share_;
        if (home().reclaimer) {
            visit.ask_to_review(*home().reclaimer);
        }
    }
    activity_ = activity;
    if (activity != Detail::NonContending) {
        inactive_at_ = Instant::never();
    }
    visit.emit({.kind = EventKind::Activity,
                .detail = activity,
                .cpu = home_,
                .server = server(),
                .until = inactive_at_});
}

}  // namespace cbsim::engine
