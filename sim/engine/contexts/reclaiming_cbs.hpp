#pragma once

#include "cbsim/core/rules/grub.hpp"
#include "cbsim/sim/engine/contexts/hard_cbs.hpp"

namespace cbsim::engine {

/// GRUB's books for one CPU.
struct GrubCpu {
    const grub::Scale* scale = nullptr;
    grub::Parts busy = 0;
    /// The inactive tasks that last ran here.
    grub::Parts inactive = 0;
    /// The reclaiming task that runs here, whose rate depends on `inactive`.
    std::optional<TaskId> reclaimer;
};

/// Policy `deadline` in a domain where some task reclaims. Every such task goes through GRUB's
/// three states; only those with `reclaim` pay less than the time they run.
class ReclaimingCbs : public HardCbs {
public:
    /// `cpus` has one entry for each CPU. The task counts as inactive on `home` until it wakes.
    /// `is_exact` says that the platform has no tick.
    ReclaimingCbs(const HardCbs& server, bool reclaims, bool is_exact, GrubCpu* cpus, CpuId home)
        : HardCbs{server},
          reclaims_{reclaims},
          is_exact_{is_exact},
          home_{home},
          cpus_{cpus},
          share_{cpus[index_of(home)].scale->parts(bandwidth_of(reservation()))} {
        cpus[index_of(home)].inactive += share_;
    }

    [[nodiscard]] Instant alarm() const override {
        return std::min(HardCbs::alarm(), inactive_at_);
    }

    // Without a tick, up to the last nanosecond that it can pay for; with one, until it is in debt.
    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        const Wide time = (exact_budget() + (is_exact_ ? 0 : rate_ - 1)) / rate_;
        const Wide capped = std::clamp<Wide>(time, 0, kLongestDuration.ns());
        return visit.noticed_at(visit.now + Duration{static_cast<std::int64_t>(capped)});
    }

    void wake(const Visit& visit) override {
        HardCbs::wake(visit);
        become(visit, Detail::Contending);
    }

    // Until its zero-lag time a blocked task may come back and claim its budget, so it still
    // counts.
    void block(const Visit& visit) override {
        settle_fraction();
        HardCbs::block(visit);
        inactive_at_ = grub::zero_lag_time(state(), reservation());
        become(visit, inactive_at_ > visit.now ? Detail::NonContending : Detail::Inactive);
    }

    void yield(const Visit& visit) override {
        settle_fraction();
        HardCbs::yield(visit);
    }

    // A running task is charged whenever its rate may have changed.
    void charge(const Visit& /*visit*/, Duration time) override {
        const Wide cost = Wide{time.ns()} * rate_ + owed_;
        state().budget -= Duration{static_cast<std::int64_t>(cost / denominator())};
        owed_ = static_cast<grub::Parts>(cost % denominator());
        update_rate();
    }

    void review(const Visit& visit) override {
        if (inactive_at_ <= visit.now) {
            become(visit, Detail::Inactive);
        }
        if (exact_budget() < (is_exact_ ? rate_ : 1) && visit.is_tick()) {
            settle_fraction();
        }
        HardCbs::review(visit);
    }

    void account(const Visit& visit) override {
        if (exact_budget() <= 0) {
            settle_fraction();
        }
        HardCbs::account(visit);
    }

    void enter(const Visit& visit, CpuId cpu) override {
        home_ = cpu;
        if (reclaims_) {
            home().reclaimer = visit.task;
        }
        update_rate();
    }

    void leave(const Visit& visit, CpuId cpu) override {
        home().reclaimer.reset();
        settle_fraction();
        HardCbs::leave(visit, cpu);
    }

private:
    [[nodiscard]] GrubCpu& home() const { return cpus_[index_of(home_)]; }
    [[nodiscard]] grub::Parts denominator() const { return home().scale->denominator(); }
    /// The budget, in parts of a nanosecond.
    [[nodiscard]] Wide exact_budget() const {
        return Wide{state().budget.ns()} * denominator() - owed_;
    }

    void update_rate() {
        rate_ =
            reclaims_ ? home().scale->rate(share_, home().busy, home().inactive) : denominator();
    }

    // A nanosecond that was begun is paid in full.
    void settle_fraction() {
        state().budget -= owed_ > 0 ? 1_ns : 0_ns;
        owed_ = 0;
    }

    void become(const Visit& visit, Detail activity) {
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

    bool reclaims_;
    bool is_exact_;
    Detail activity_ = Detail::Inactive;
    CpuId home_;
    GrubCpu* cpus_;
    grub::Parts share_;
    grub::Parts rate_ = 0;
    /// The part of a nanosecond that has been used and not yet taken from the budget.
    grub::Parts owed_ = 0;
    Instant inactive_at_ = Instant::never();
};

}  // namespace cbsim::engine
