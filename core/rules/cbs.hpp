#pragma once

// The hard Constant Bandwidth Server as the textbook has it (Abeni and Buttazzo, 1998).
// Q, D and P are the reservation's runtime, deadline and period; q and d are the server's state.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/task.hpp"

namespace cbsim::cbs {

/// A full budget, and a deadline counted from now.
constexpr ServerState fresh(const Reservation& reservation, Instant now) {
    return {reservation.runtime, now + reservation.deadline};
}

/// r = d - D + P: the end of the server's current period. It is d itself when D = P.
constexpr Instant period_end(const ServerState& server, const Reservation& reservation) {
    return server.deadline - reservation.deadline + reservation.period;
}

/// A server that is throttled stays so until r, or not at all if that has passed.
constexpr Instant throttled_until(const ServerState& server, const Reservation& reservation,
                                  Instant now) {
    const Instant end = period_end(server, reservation);
    return end < now ? now : end;
}

/// r > t and q / (r - t) < Q / P: spending what is left before the period ends would stay
/// below the reserved bandwidth.
constexpr bool may_keep(const ServerState& server, const Reservation& reservation, Instant now) {
    const Duration left = period_end(server, reservation) - now;
    if (left <= 0_ns || (server.budget >= reservation.runtime && left <= reservation.period)) {
        return false;
    }
    return Bandwidth{server.budget, left} < bandwidth_of(reservation);
}

/// The wake-up check of a server that is not throttled. Returns the branch taken.
constexpr Detail wake_up(ServerState& server, const Reservation& reservation, Instant now) {
    if (may_keep(server, reservation, now)) {
        return Detail::Keep;
    }
    server = fresh(reservation, now);
    return Detail::Reset;
}

[[noreturn]] void throw_deadline_overflow();

/// d += nP and q += nQ. Only this moves d without bound, so here it is checked.
constexpr void replenish(ServerState& server, const Reservation& reservation,
                         std::int64_t periods = 1) {
    if (Wide{reservation.period.ns()} * periods > (kLatestDeadline - server.deadline).ns()) {
        throw_deadline_overflow();
    }
    server.deadline += reservation.period * periods;
    server.budget += reservation.runtime * periods;
}

/// The first accounting point at or after `instant`: a tick, or any instant if `tick` is 0.
constexpr Instant next_tick(Instant instant, Duration tick) {
    return tick == 0_ns ? instant : Instant{tick * ((instant.since_start() + tick - 1_ns) / tick)};
}

}  // namespace cbsim::cbs
