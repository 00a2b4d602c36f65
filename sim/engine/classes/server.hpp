#pragma once

#include "cbsim/core/rules/cbs.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// What the policies with a reservation share: a budget that running uses up, and a deadline.
class Server : public SchedulingClass {
public:
    /// It begins with a period that is already over, so that the first wake-up resets it.
    Server(const Reservation& reservation, Duration tick)
        : state_{reservation.runtime, Instant{} - reservation.period},
          tick_{tick},
          runtime_{reservation.runtime},
          period_{reservation.period},
          deadline_{reservation.deadline} {}

    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(state_.deadline); }
    [[nodiscard]] Rank rank_before_waking() const override {
        return Rank::by_deadline(std::max(state_.deadline, Instant{}));
    }
    [[nodiscard]] const ServerState* server() const override { return &state_; }
    [[nodiscard]] Instant run_limit(Instant now) const override {
        return noticed_at(now + state_.budget, now);
    }

    /// Depletion: running for a time costs that time.
    void charge(const Context& /*context*/, Duration time) override { state_.budget -= time; }

protected:
    /// Its three times alone: a whole Reservation would cost each task another cache line.
    [[nodiscard]] Reservation reservation() const { return {runtime_, period_, deadline_}; }
    void set_runtime(Duration runtime) { runtime_ = runtime; }
    [[nodiscard]] const ServerState& state() const { return state_; }
    ServerState& state() { return state_; }
    [[nodiscard]] Duration tick() const { return tick_; }

    /// A budget that is empty at `empty_at` is noticed at the next tick. A task that blocks or
    /// is preempted sooner is noticed then.
    [[nodiscard]] Instant noticed_at(Instant empty_at, Instant now) const {
        if (tick_ == 0_ns) [[likely]] {
            return empty_at;
        }
        return cbs::next_tick(empty_at > now ? empty_at : now + 1_ns, tick_);
    }

    [[nodiscard]] bool is_spent() const { return !is_throttled() && state_.budget <= 0_ns; }
    [[nodiscard]] bool is_tick(Instant now) const { return cbs::next_tick(now, tick_) == now; }

    void report(const Context& context, EventKind kind, Detail detail = Detail::None,
                Instant until = Instant::never()) const {
        context.emit({.kind = kind, .detail = detail, .server = &state_, .until = until});
    }

private:
    ServerState state_;
    Duration tick_;
    Duration runtime_;
    Duration period_;
    Duration deadline_;
};

}  // namespace cbsim
