#pragma once

// The CBS as Linux 6.12 runs it (kernel/sched/deadline.c), rounding included. The textbook has
// no rule for D < P, so both rule sets use these there.

#include "cbsim/core/rules/cbs.hpp"

#include <bit>

namespace cbsim::linux_cbs {

/// The kernel counts bandwidth in parts of 2^-20 of a CPU (BW_UNIT).
inline constexpr std::int64_t kBandwidthUnit = std::int64_t{1} << 20U;
/// The kernel drops the low 10 bits of times before it multiplies them (DL_SCALE).
inline constexpr Duration kResolution = 1024_ns;

/// q / (d - t) > Q / D, in units of 1024 ns (dl_entity_overflow). Equality keeps the state.
constexpr bool overflows(const ServerState& server, const Reservation& reservation, Instant now) {
    const auto scaled = [](Duration time) {
        return time.ns() >> std::countr_zero(std::uint64_t{kResolution.ns()});
    };
    return Wide{scaled(reservation.deadline)} * scaled(server.budget) >
           Wide{scaled(server.deadline - now)} * scaled(reservation.runtime);
}

/// q = (Q / D)(d - t): what the density allows before d (update_dl_revised_wakeup).
constexpr Duration shrunk_budget(const ServerState& server, const Reservation& reservation,
                                 Instant now) {
    const Wide density =
        Bandwidth{reservation.runtime, reservation.deadline}.scaled(kBandwidthUnit);
    return Duration{
        static_cast<std::int64_t>(density * (server.deadline - now).ns() / kBandwidthUnit)};
}

/// d < t < r: a new deadline now would give more than Q in this period, so a task that joins a
/// queue then loses its budget (dl_check_constrained_dl).
constexpr bool is_between_periods(const ServerState& server, const Reservation& reservation,
                                  Instant now) {
    return server.deadline < now && now < cbs::period_end(server, reservation);
}

/// The wake-up check of a server that has run before and is not throttled. Returns the branch
/// taken. If it leaves no budget, the caller throttles the server.
constexpr Detail wake_up(ServerState& server, const Reservation& reservation, Instant now) {
    if (is_between_periods(server, reservation, now)) {
        server.budget = 0_ns;
        return Detail::Defer;
    }
    if (server.deadline >= now) {
        if (!overflows(server, reservation, now)) {
            return Detail::Keep;
        }
        if (reservation.deadline < reservation.period) {
            server.budget = shrunk_budget(server, reservation, now);
            return Detail::Shrink;
        }
    }
    server = cbs::fresh(reservation, now);
    return Detail::Reset;
}

/// Adds periods until the debt is paid; starts afresh if d is still past (replenish_dl_entity).
constexpr void replenish(ServerState& server, const Reservation& reservation, Instant now) {
    // Mostly there is no debt, and a division is slow.
    const Duration debt = 0_ns - server.budget;
    cbs::replenish(server, reservation, debt == 0_ns ? 1 : debt / reservation.runtime + 1);
    if (server.deadline < now) {
        server = cbs::fresh(reservation, now);
    }
}

}  // namespace cbsim::linux_cbs
