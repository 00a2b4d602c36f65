#pragma once

// What a server's (q, d) must be after a wake-up or a replenishment, from docs/rules.md.

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {

struct WakeUp {
    Detail branch;
    ServerState server;
};

WakeUp expected_wake_up(const TaskState& task, Rules rules, Instant now);

/// After a Replenish or Postpone event that finds the server at `server`.
ServerState expected_refill(const TaskState& task, ServerState server, Rules rules, Instant now);

/// d - D + P.
Instant end_of_period(const TaskState& task, const ServerState& server);

/// For a deadline task that inherits: on borrowing, and when its budget runs out.
ServerState expected_on_loan(const Reservation& loan, ServerState server, Instant now);
ServerState expected_after_loan(const TaskState& task, ServerState server, Instant now);

}  // namespace cbsim::audit
