#pragma once

#include "cbsim/core/rules/cbs.hpp"
#include "cbsim/sim/engine/contexts/context.hpp"

namespace cbsim::engine {

/// What the policies with a reservation share: a budget that running uses up, and a deadline.
class Server : public SchedulingContext {
public:
    /// It begins with a period that is already over, so that the first wake-up resets it.
    explicit Server(const Reservation& reservation)
        : state_{reservation.runtime, Instant{} - reservation.period},
          runtime_{reservation.runtime},
          period_{reservation.period},
          deadline_{reservation.deadline} {}

    [[nodiscard]] Rank rank() const override { return Rank::by_deadline(state_.deadline); }
    [[nodiscard]] Rank rank_before_waking() const override {
        return Rank::by_deadline(std::max(state_.deadline, Instant{}));
    }
    [[nodiscard]] const ServerState* server() const override { return &state_; }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return visit.noticed_at(visit.now + state_.budget);
    }

    /// Depletion: running for a time costs that time.
    void charge(const Visit& /*visit*/, Duration time) override { state_.budget -= time; }

protected:
    /// Its three times alone: a whole Reservation would cost each task another cache line.
    [[nodiscard]] Reservation reservation() const { return {runtime_, period_, deadline_}; }
    void set_runtime(Duration runtime) { runtime_ = runtime; }
    [[nodiscard]] const ServerState& state() const { return state_; }
    ServerState& state() { return state_; }

    [[nodiscard]] bool is_spent() const { return !is_throttled() && state_.budget <= 0_ns; }

    void report(const Visit& visit, EventKind kind, Detail detail = Detail::None,
                Instant until = Instant::never()) const {
        visit.emit({.kind = kind, .detail = detail, .server = &state_, .until = until});
    }

private:
    ServerState state_;
    Duration runtime_;
    Duration period_;
    Duration deadline_;
};

}  // namespace cbsim::engine
