#include "cbsim/core/rules/fair_server.hpp"

namespace cbsim {

void FairServer::start(Instant now) {
    phase_ = Phase::Deferred;
    state_ = {runtime_, now + period_};
    counted_to_ = now;
}

void FairServer::advance(Instant now, bool served) {
    if (served && now > counted_to_) {
        if (phase_ == Phase::Serving) {
            state_.budget -= now - counted_to_;
            phase_ = state_.budget > 0_ns ? Phase::Serving : Phase::Spent;
        } else {
            drain_in_background(now);
        }
    }
    counted_to_ = now;
    if (now >= alarm()) {
        phase_ = Phase::Serving;
        state_ = {runtime_, now + period_};
    }
}

// Deferred, it waits for d - q, the last moment at which it could deliver. Spent, it waits for d.
Instant FairServer::alarm() const {
    return phase_ == Phase::Serving ? Instant::never() : state_.deadline - state_.budget;
}

// Tasks that are served anyway need no help: each budget that they drain starts a new period.
void FairServer::drain_in_background(Instant now) {
    phase_ = Phase::Deferred;
    state_.budget -= now - counted_to_;
    if (state_.budget <= 0_ns) {
        const Duration into_period = (0_ns - state_.budget) % runtime_;
        state_ = {runtime_ - into_period, now - into_period + period_};
    }
}

}  // namespace cbsim
