#include "cbsim/sim/engine/contexts/hard_cbs.hpp"

#include <utility>

namespace cbsim::engine {

void HardCbs::inherit(const Visit& visit, const Loan* loan, bool is_awake) {
    const ServerState before = state();
    const bool had_borrowed =
        std::exchange(borrowed_, loan != nullptr ? loan->reservation : nullptr) != nullptr;
    if (loan == nullptr) {
        if (is_awake && !is_throttled()) {
            inheritance::restore(state(), reservation(), visit.now);
        }
        if (had_borrowed || state() != before) {
            report(visit, EventKind::Restore);
        }
        enforce(visit);
        return;
    }
    inheritance::refill(state(), *borrowed_, visit.now);
    visit.emit({.kind = EventKind::Inherit, .server = server(), .other = &loan->waiter});
    if (is_throttled()) {
        set_throttled(false);
        replenish_at_ = Instant::never();
        report(visit, EventKind::Replenish);
    }
}

}  // namespace cbsim::engine
