#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/rules/plan.hpp"

#include <span>

namespace cbsim::test {

/// Runs docs/rules.md, docs/linux.md and docs/sharing.md a nanosecond at a time, with no timer and
/// no queue. Of the product it uses only the job source and the placement. Empty if `events` have
/// the same task on each CPU at each nanosecond, and end each job in the same way at the same time.
/// It refuses phases, adaptive reservations and registered policies.
std::optional<std::string> difference_from_naive(const Plan& plan, std::span<const Event> events);

}  // namespace cbsim::test
