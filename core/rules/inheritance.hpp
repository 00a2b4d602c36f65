#pragma once

// The CBS of a task that holds a lock which a more urgent deadline task waits for (rt_mutex_setprio
// in Linux). It borrows the waiter's Q, D and P, and not its q or d. It is never throttled.

#include "cbsim/core/rules/linux_cbs.hpp"

namespace cbsim::inheritance {

/// On borrowing, and whenever the budget runs out: a deadline task keeps what it has, and adds the
/// borrowed periods that it needs (replenish_dl_entity).
constexpr void refill(ServerState& server, const Reservation& borrowed, Instant now) {
    if (server.budget <= 0_ns) {
        linux_cbs::replenish(server, borrowed, now);
    } else if (server.deadline < now) {
        server = cbs::fresh(borrowed, now);
    }
}

/// The wake-up check, which neither defers nor shrinks (update_dl_entity).
constexpr Detail wake_up(ServerState& server, const Reservation& borrowed, Instant now) {
    if (server.deadline >= now && !linux_cbs::overflows(server, borrowed, now)) {
        return Detail::Keep;
    }
    server = cbs::fresh(borrowed, now);
    return Detail::Reset;
}

/// Back on its own reservation, awake and not throttled: if d has passed it starts afresh, or with
/// D < P waits for its period's end (enqueue_dl_entity).
constexpr void restore(ServerState& server, const Reservation& own, Instant now) {
    if (linux_cbs::is_between_periods(server, own, now)) {
        server.budget = 0_ns;
    } else if (server.deadline < now) {
        server = cbs::fresh(own, now);
    }
}

}  // namespace cbsim::inheritance
