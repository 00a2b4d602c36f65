#include "cbsim/core/rules/fair_server.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"

namespace cbsim {

// dl_server_start. One that is deferred or spent has not stopped. One that stopped while serving
// goes on before d, with no more budget than its bandwidth allows.
void FairServer::start(Instant now) {
    const Reservation own{runtime_, period_, period_};
    has_tasks_ = true;
    if (!lasts_ || (phase_ == Phase::Serving && state_.deadline < now)) {
        phase_ = Phase::Deferred;
        state_ = cbs::fresh(own, now);
    } else if (phase_ == Phase::Serving && linux_cbs::overflows(state_, own, now)) {
        state_.budget = linux_cbs::shrunk_budget(state_, own, now);
        phase_ = state_.budget > 0_ns ? Phase::Serving : Phase::Spent;
    }
}

void FairServer::advance(Instant now, bool served) {
    if (now > counted_to_ && phase_ == Phase::Serving) {
        state_.budget -= served ? now - counted_to_ : 0_ns;
        phase_ = state_.budget > 0_ns || !served ? Phase::Serving : Phase::Spent;
    } else if (now > counted_to_ && (served || (lasts_ && is_idle_))) {
        drain_in_background(now);
    }
    counted_to_ = now;
    if (now >= alarm()) {
        state_ = {runtime_, (has_tasks_ ? now : alarm()) + period_};
        phase_ = Phase::Serving;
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
