#include "cbsim/sim/engine/classes/hard_cbs.hpp"

#include <utility>

namespace cbsim {

void HardCbs::borrow(const Context& context, const Loan* loan, bool is_awake) {
    const ServerState before = state();
    const bool had_borrowed =
        std::exchange(borrowed_, loan != nullptr ? loan->reservation : nullptr) != nullptr;
    if (loan == nullptr) {
        if (is_awake && !is_throttled()) {
            inheritance::restore(state(), reservation(), context.now);
        }
        if (had_borrowed || state() != before) {
            report(context, EventKind::Restore);
        }
        enforce(context);
        return;
    }
    inheritance::refill(state(), *borrowed_, context.now);
    context.emit({.kind = EventKind::Inherit, .server = server(), .other = &loan->donor});
    if (is_throttled()) {
        set_throttled(false);
        replenish_at_ = Instant::never();
        report(context, EventKind::Replenish);
    }
}

}  // namespace cbsim
