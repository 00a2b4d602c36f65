#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/platform.hpp"

namespace cbsim {

/// The fair server of Linux 6.12: a reservation for one CPU's `other` tasks that steps in only
/// when they have been starved for most of its period.
class FairServer {
public:
    explicit FairServer(const Platform& platform)
        : runtime_{platform.fair_server_runtime}, period_{platform.fair_server_period} {}

    /// Its first task has become runnable.
    void start(Instant now);

    /// Brings it up to `now`. `served` says whether its tasks ran since the last call.
    void advance(Instant now, bool served);

    /// Whether it is in the EDF queue, lending its deadline to a task.
    [[nodiscard]] bool is_serving() const { return phase_ == Phase::Serving; }
    [[nodiscard]] const ServerState& state() const { return state_; }

    /// When it will step in, if its tasks get no more time.
    [[nodiscard]] Instant alarm() const;

private:
    enum class Phase : std::uint8_t { Deferred, Serving, Spent };

    void drain_in_background(Instant now);

    Duration runtime_;
    Duration period_;
    Phase phase_ = Phase::Deferred;
    ServerState state_;
    Instant counted_to_;
};

}  // namespace cbsim
