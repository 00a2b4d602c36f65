#pragma once

#include "cbsim/sim/engine/contexts/server.hpp"

namespace cbsim::engine {

/// Policy `soft-cbs`: an empty budget is refilled at once, and the deadline moves a period on.
class SoftCbs : public Server {
public:
    using Server::Server;

    void wake(const Visit& visit) override {
        report(visit, EventKind::Wake, cbs::wake_up(state(), reservation(), visit.now));
    }

    void block(const Visit& visit) override { postpone_if_spent(visit); }

    void leave(const Visit& visit, CpuId /*cpu*/) override { postpone_if_spent(visit); }

    void yield(const Visit& visit) override {
        state().budget = std::min(state().budget, 0_ns);
        report(visit, EventKind::Yield);
        postpone_if_spent(visit);
    }

    void review(const Visit& visit) override {
        if (visit.is_tick()) {
            postpone_if_spent(visit);
        }
    }

private:
    void postpone_if_spent(const Visit& visit) {
        if (is_spent()) {
            cbs::replenish(state(), reservation(),
                           (0_ns - state().budget) / reservation().runtime + 1);
            report(visit, EventKind::Postpone);
        }
    }
};

/// Policy `deferrable`: the budget is set to Q at every multiple of P, and may be spent at any
/// time in that period. The deadline is D after the period's start.
class Deferrable : public Server {
public:
    using Server::Server;

    /// A server with no work needs no timer: it catches up when it wakes.
    [[nodiscard]] Instant alarm() const override {
        return awake_ || is_throttled() ? period_end_ : Instant::never();
    }

    void wake(const Visit& visit) override {
        awake_ = true;
        Detail branch = is_throttled() ? Detail::Throttled : Detail::Keep;
        if (period_end_ <= visit.now) {
            refill(visit.now);
            branch = Detail::Reset;
        }
        report(visit, EventKind::Wake, branch);
    }

    void block(const Visit& visit) override {
        enforce(visit);
        awake_ = false;
    }

    void leave(const Visit& visit, CpuId /*cpu*/) override { enforce(visit); }

    void yield(const Visit& visit) override {
        state().budget = std::min(state().budget, 0_ns);
        set_throttled(true);
        report(visit, EventKind::Yield, Detail::None, period_end_);
        refill_if_due(visit);
    }

    void review(const Visit& visit) override {
        if (visit.is_tick()) {
            enforce(visit);
        }
        refill_if_due(visit);
    }

private:
    void enforce(const Visit& visit) {
        if (is_spent() && awake_) {
            set_throttled(true);
            report(visit, EventKind::Throttle, Detail::None, period_end_);
        }
        refill_if_due(visit);
    }

    void refill_if_due(const Visit& visit) {
        if (alarm() <= visit.now) {
            refill(visit.now);
            report(visit, EventKind::Replenish);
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

}  // namespace cbsim::engine
