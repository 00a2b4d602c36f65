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

    void wake(const Context& context);
    void block(const Context& /*context*/) { awake_ = false; }
    void review(const Context& context);
    void turned_away(const Context& context, CpuId cpu);
    void enter(const Context& context, CpuId cpu);
    void leave(const Context& context, CpuId cpu);

private:
    /// Where it runs, or is throttled.
    CpuId cpu_{};
    bool awake_ = false;
    bool running_ = false;
    Instant retry_at_ = Instant::never();
};

}  // namespace cbsim
