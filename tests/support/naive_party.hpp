#pragma once

#include "support/naive_task.hpp"

namespace cbsim::test {

/// A task of the naive simulator of interactions, with what it inherits.
struct NaiveParty : NaiveTask {
    /// A deadline or minus a priority, after 0 or 1. The less, the more urgent.
    using Level = std::pair<int, Time>;
    static constexpr Level kNoLevel{2, 0};
    static constexpr Time kUntilRoused = INT64_MAX;

    using NaiveTask::NaiveTask;

    bool interacts = false;
    bool is_due = false;
    bool in_job = false;
    bool needs_dispatch = false;
    bool needs_cpu = false;
    bool is_paused = false;

    std::vector<ResourceId> locks;
    std::optional<ResourceId> wanted;
    std::optional<std::pair<Level, Time>> queued;
    bool is_roused = false;
    bool closes_cycle = false;
    bool lends = false;
    bool gave_up = false;
    bool borrows = false;

    bool is_stale = false;
    std::optional<Level> loan;
    const Reservation* borrowed = nullptr;
    /// For a task without a server.
    Time borrowed_q = 0;
    Time borrowed_d = 0;
    int ceiling = 0;
    Level lent = kNoLevel;
    Time lent_place = 0;

    [[nodiscard]] bool has_cpu() const { return cpu >= 0 || borrows; }
    [[nodiscard]] Level own_level() const {
        return server ? Level{0, server->d} : Level{1, -placed->scheduling.priority};
    }
    [[nodiscard]] Level level() const { return std::min(own_level(), lent); }
    [[nodiscard]] std::pair<Level, Time> rank() const {
        return {level(), level().first == 0 ? 0 : (lent < own_level() ? lent_place : place)};
    }

    void settle_level() {
        Level now = ceiling > 0 ? Level{1, -ceiling} : kNoLevel;
        if (loan && !server) {
            now = std::min(now, loan->first == 0 ? Level{0, borrowed_d} : *loan);
        }
        now = now < own_level() ? now : kNoLevel;
        if (now != lent) {
            lent_place = now < lent ? ++*last_place : 0;
        }
        lent = now;
    }

    void start_afresh(Time t) {
        Time& q = server ? server->q : borrowed_q;
        Time& d = server ? server->d : borrowed_d;
        q = borrowed->runtime.ns();
        d = t + borrowed->deadline.ns();
        settle_level();
    }

    void refill(Time t) {
        for (; server->q <= 0; server->q += borrowed->runtime.ns()) {
            server->d += borrowed->period.ns();
        }
        if (server->d < t) {
            start_afresh(t);
        }
        server->throttled = false;
    }

    /// An accounting point.
    void enforce(Time t) {
        if (borrowed == nullptr) {
            account(t);
        } else if (server && server->q <= 0) {
            refill(t);
        } else if (!server && borrowed_q <= 0) {
            start_afresh(t);
        }
    }

    void inherit_from(const NaiveParty* donor, Time t) {
        if (server) {
            enforce(t);
        }
        const bool takes = donor != nullptr && donor->level() < own_level();
        loan = takes ? std::optional{donor->level()} : std::nullopt;
        borrowed = takes ? donor->reservation_to_lend() : nullptr;
        if (borrowed != nullptr) {
            server ? refill(t) : start_afresh(t);
        } else if (server && awake && !server->throttled && server->d < t) {
            t < server->period_end() ? void(server->q = 0) : server->restart(t);
            account(t);
        }
        settle_level();
    }

    [[nodiscard]] const Reservation* reservation_to_lend() const {
        return loan || !server ? borrowed : &*placed->scheduling.reservation;
    }

    void wake(Time t) {
        awake = true;
        rejoin();
        if (borrowed == nullptr) {
            if (server) {
                server->wake(t);
            }
            return;
        }
        const auto [q, d] =
            server ? std::pair{server->q, server->d} : std::pair{borrowed_q, borrowed_d};
        if (d < t || (borrowed->deadline / 1024_ns) * (q / 1024) >
                         (d - t) / 1024 * (borrowed->runtime / 1024_ns)) {
            start_afresh(t);
        }
    }

    void give_way(Time t) {
        rejoin();
        borrowed_q = 0;
        if (server) {
            server->q = std::min<Time>(server->q, 0);
        }
        enforce(t);
    }

    void rejoin() {
        place = ++*last_place;
        lent_place = ++*last_place;
    }
};

}  // namespace cbsim::test
