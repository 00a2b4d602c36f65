#pragma once

#include "cbsim/sim/engine/classes/server.hpp"

namespace cbsim {

/// Policy `deferrable`: the budget is set to Q at every multiple of P, and may be spent at any
/// time in that period. The deadline is D after the period's start.
class Deferrable : public Server {
public:
    using Server::Server;

    /// A server with no work needs no timer: it catches up when it wakes.
    [[nodiscard]] Instant alarm() const override {
        return awake_ || is_throttled() ? period_end_ : Instant::never();
    }

    void wake(const Context& context) override {
        awake_ = true;
        Detail branch = is_throttled() ? Detail::Throttled : Detail::Keep;
        if (period_end_ <= context.now) {
            refill(context.now);
            branch = Detail::Reset;
        }
        report(context, EventKind::Wake, branch);
    }

    void block(const Context& context) override {
        enforce(context);
        awake_ = false;
    }

    void leave(const Context& context, CpuId /*cpu*/) override { enforce(context); }

    void yield(const Context& context) override {
        state().budget = std::min(state().budget, 0_ns);
        set_throttled(true);
        report(context, EventKind::Yield, Detail::None, period_end_);
        refill_if_due(context);
    }

    void review(const Context& context) override {
        if (is_tick(context.now)) {
            enforce(context);
        }
        refill_if_due(context);
    }

private:
    void enforce(const Context& context) {
        if (is_spent() && awake_) {
            set_throttled(true);
            report(context, EventKind::Throttle, Detail::None, period_end_);
        }
        refill_if_due(context);
    }

    void refill_if_due(const Context& context) {
        if (alarm() <= context.now) {
            refill(context.now);
            report(context, EventKind::Replenish);
        }
    }

    void refill(Instant now) {
        const Instant start = now - now.since_start() % reservation().period;
        state() = cbs::fresh(reservation(), start);
        period_end_ = start + reservation().period;
        set_throttled(false);
    }

    Instant period_end_;
    bool awake_ = false;
};

}  // namespace cbsim
