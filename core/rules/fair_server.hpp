#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/platform.hpp"

namespace cbsim {

/// The fair server of Linux 6.12: a reservation for one CPU's `other` tasks that steps in only
/// when they have been starved for most of its period.
///
/// Under Linux's dispatch it lasts across its tasks' sleeps, as the kernel's does, and idle time
/// drains it too. Under ideal dispatch it starts anew at each wake-up.
class FairServer {
public:
    explicit FairServer(const Platform& platform)
        : runtime_{platform.fair_server_runtime},
          period_{platform.fair_server_period},
          lasts_{platform.dispatch == Dispatch::Linux} {}

    // Call these three once it has been brought up to now.

    /// Its first task has become runnable.
    void start(Instant now);
    /// Its last has blocked.
    void rest() { has_tasks_ = false; }
    void set_idle(bool is_idle) { is_idle_ = is_idle; }

    /// Brings it up to `now`. `served` says whether its tasks ran since the last call.
    void advance(Instant now, bool served);

    /// Whether it is in the EDF queue, lending its deadline to a task.
    [[nodiscard]] bool is_serving() const { return phase_ == Phase::Serving; }
    [[nodiscard]] std::optional<Instant> lent_deadline() const {
        return is_serving() ? std::optional{state_.deadline} : std::nullopt;
    }
    [[nodiscard]] const ServerState& state() const { return state_; }

    /// When it will step in, if its tasks get no more time.
    [[nodiscard]] Instant alarm() const;
    /// When it will stop serving, if any of its tasks runs until then.
    [[nodiscard]] Instant spent_at() const {
        return is_serving() ? counted_to_ + state_.budget : Instant::never();
    }

private:
    enum class Phase : std::uint8_t { Deferred, Serving, Spent };

    void drain_in_background(Instant now);

    Duration runtime_;
    Duration period_;
    bool lasts_;
    bool has_tasks_ = false;
    bool is_idle_ = true;
    /// Serving without tasks is the kernel's stopped server. It begins so, with its deadline past.
    Phase phase_ = Phase::Serving;
    ServerState state_{0_ns, Instant{} - 1_ns};
    Instant counted_to_;
};

}  // namespace cbsim
