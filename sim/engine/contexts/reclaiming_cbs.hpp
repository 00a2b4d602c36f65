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
    ReclaimingCbs(const HardCbs& server, bool reclaims, bool is_exact, GrubCpu* cpus, CpuId home);

    [[nodiscard]] Instant alarm() const override {
        return std::min(HardCbs::alarm(), inactive_at_);
    }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override;

    void wake(const Visit& visit) override;
    void block(const Visit& visit) override;
    void yield(const Visit& visit) override;
    void charge(const Visit& visit, Duration time) override;
    void review(const Visit& visit) override;
    void account(const Visit& visit) override;
    void enter(const Visit& visit, CpuId cpu) override;
    void leave(const Visit& visit, CpuId cpu) override;

private:
    [[nodiscard]] GrubCpu& home() const { return cpus_[index_of(home_)]; }
    [[nodiscard]] grub::Parts denominator() const { return home().scale->denominator(); }
    /// The budget, in parts of a nanosecond.
    [[nodiscard]] Wide exact_budget() const {
        return Wide{state().budget.ns()} * denominator() - owed_;
    }

    void update_rate();
    void settle_fraction();
    void become(const Visit& visit, Detail activity);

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
