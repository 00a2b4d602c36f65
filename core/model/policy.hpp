#pragma once

// Each policy is described here once. Readers, reports, the analysis, the engine and the real
// backends ask its descriptor, so that a new policy leaves them alone.

#include "cbsim/core/model/ids.hpp"

#include <array>
#include <string_view>

namespace cbsim {

/// Values from kBuiltInPolicies.size() on are those that `register_policy` has returned.
enum class Policy : std::uint8_t { Deadline, SoftCbs, Edf, Deferrable, Fifo, RoundRobin, Other };

/// What ranks a policy's tasks. Every deadline comes before every priority, and both before Share.
enum class Order : std::uint8_t {
    /// Its server's deadline, or without a server its job's.
    Deadline,
    Priority,
    /// Even turns, in the time that real-time tasks leave.
    Share,
    /// An instant that its PolicyRules give, which competes with the deadlines.
    Custom,
};

/// What happens when a task has used its reservation's runtime.
enum class Budget : std::uint8_t {
    /// It has no reservation.
    None,
    /// It waits for its next period.
    Hard,
    /// It goes on at once, with a deadline one period later.
    Soft,
    /// It waits for the next multiple of its period, when the budget is filled whatever is left.
    Deferrable,
};

struct PolicyDescriptor {
    /// In scenarios, flags and output.
    std::string_view name;
    /// A task needs a "priority" if its order is Priority, and has a reservation if it has a
    /// budget.
    Order order = Order::Custom;
    Budget budget = Budget::None;
    /// Whether equals take turns, a time slice each.
    bool has_slice = false;
    /// Whether the schedulability tests can model its tasks.
    bool is_analysed = false;
    /// As sched_setattr(2) names and numbers it. The name is empty if Linux lacks the policy.
    std::string_view kernel_name{};
    std::uint32_t kernel_number = 0;
};

/// In the order of Policy.
inline constexpr std::array<PolicyDescriptor, 7> kBuiltInPolicies{{
    {"deadline", Order::Deadline, Budget::Hard, false, true, "SCHED_DEADLINE", 6},
    {"soft-cbs", Order::Deadline, Budget::Soft, false, true},
    {"edf", Order::Deadline, Budget::None, false, true},
    {"deferrable", Order::Deadline, Budget::Deferrable, false, true},
    {"fifo", Order::Priority, Budget::None, false, true, "SCHED_FIFO", 1},
    {"rr", Order::Priority, Budget::None, true, true, "SCHED_RR", 2},
    {"other", Order::Share, Budget::None, true, true, "SCHED_OTHER", 0},
}};

/// Throws an InputError for a value that no registration has returned.
const PolicyDescriptor& descriptor_of_registered(Policy policy);

constexpr const PolicyDescriptor& descriptor_of(Policy policy) {
    return index_of(policy) < kBuiltInPolicies.size() ? kBuiltInPolicies[index_of(policy)]
                                                      : descriptor_of_registered(policy);
}

constexpr Budget budget_of(Policy policy) { return descriptor_of(policy).budget; }
constexpr Order order_of(Policy policy) { return descriptor_of(policy).order; }

/// Whether a task of this policy runs on a reservation's budget.
constexpr bool has_server(Policy policy) { return budget_of(policy) != Budget::None; }
/// Whether that is SCHED_DEADLINE's kind, which alone can reclaim, adapt and borrow.
constexpr bool is_hard_cbs(Policy policy) { return budget_of(policy) == Budget::Hard; }
constexpr bool has_priority(Policy policy) { return order_of(policy) == Order::Priority; }
constexpr bool has_slice(Policy policy) { return descriptor_of(policy).has_slice; }
/// Whether it is no real-time policy.
constexpr bool is_ordinary(Policy policy) { return order_of(policy) == Order::Share; }
constexpr bool is_custom(Policy policy) { return order_of(policy) == Order::Custom; }

constexpr bool is_ordered_by_deadline(Policy policy) {
    return order_of(policy) == Order::Deadline || is_custom(policy);
}

/// Whether its tasks are ranked by their jobs' own deadlines, with nothing to stop an overrun.
constexpr bool is_plain_edf(Policy policy) {
    return order_of(policy) == Order::Deadline && !has_server(policy);
}

}  // namespace cbsim
