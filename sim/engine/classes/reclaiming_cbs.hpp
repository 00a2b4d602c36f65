#pragma once

#include "cbsim/core/rules/grub.hpp"
#include "cbsim/sim/engine/classes/hard_cbs.hpp"

namespace cbsim {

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
    ReclaimingCbs(const HardCbs& server, bool reclaims, GrubCpu* cpus, CpuId home);

    [[nodiscard]] Instant alarm() const override {
        return std::min(HardCbs::alarm(), inactive_at_);
    }
    [[nodiscard]] Instant run_limit(Instant now) const override;

    void wake(const Context& context) override;
    void block(const Context& context) override;
    void yield(const Context& context) override;
    void charge(const Context& context, Duration time) override;
    void review(const Context& context) override;
    void account(const Context& context) override;
    void enter(const Context& context, CpuId cpu) override;
    void leave(const Context& context, CpuId cpu) override;

private:
    [[nodiscard]] GrubCpu& home() const { return cpus_[index_of(home_)]; }
    [[nodiscard]] grub::Parts denominator() const { return home().scale->denominator(); }
    /// The budget, in parts of a nanosecond.
    [[nodiscard]] Wide exact_budget() const {
        return Wide{state().budget.ns()} * denominator() - owed_;
    }

    void update_rate();
    void settle_fraction();
    void become(const Context& context, Detail activity);

    bool reclaims_;
    Detail activity_ = Detail::Inactive;
    CpuId home_;
    GrubCpu* cpus_;
    grub::Parts share_;
    grub::Parts rate_ = 0;
    /// The part of a nanosecond that has been used and not yet taken from the budget.
    grub::Parts owed_ = 0;
    Instant inactive_at_ = Instant::never();
};

}  // namespace cbsim
