#pragma once

#include "cbsim/sim/engine/classes/queued.hpp"

namespace cbsim {

/// Policies `fifo` and `rr`. As on Linux, a task whose CPU is RT-throttled under it waits for
/// that CPU's next period; it does not move on to another.
class FixedPriority : public Queued {
public:
    using Queued::Queued;

    [[nodiscard]] bool avoids_cpus() const { return rt_throttle(CpuId{}) != nullptr; }
    [[nodiscard]] Instant alarm() const { return retry_at_; }
    [[nodiscard]] Instant run_limit(Instant now) const;
    [[nodiscard]] bool may_run_on(CpuId cpu, Instant now) const;

    void wake(Context& context);
    void block(Context& /*context*/) { awake_ = false; }
    void review(Context& context);
    void turned_away(Context& context, CpuId cpu);
    void enter(Context& context, CpuId cpu);
    void leave(Context& context, CpuId cpu);

private:
    /// Where it runs, or is throttled.
    CpuId cpu_{};
    bool awake_ = false;
    bool running_ = false;
    Instant retry_at_ = Instant::never();
};

}  // namespace cbsim
