#pragma once

// Why the analysis answers as it does. To add a reason, give it a struct with its numbers and a
// place in `Any`. The compiler then asks for its sentence in sim/report/analysis/reason_text.cpp.

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/time.hpp"

#include <optional>
#include <variant>

namespace cbsim::analysis {

/// A job's deadline, as the tests count it.
struct JobDeadline {
    /// From a release that is `jitter` late.
    Duration left;
    Duration jitter;
};

/// How much of its reservation a task's longest job takes.
struct JobNeed {
    Duration work;
    bool includes_overheads = false;
    std::int64_t periods = 0;
    Duration runtime;
    Duration period;
};

enum class LimitedTest : std::uint8_t { Demand, ResponseTime, Baruah };

namespace reason {

// The task is outside what the tests model.
struct UnboundedWork {};
struct UnboundedSleep {};
struct UnboundedOverheads {};
struct Interacts {};
struct PacesItself {};
struct OrdinaryPolicy {};
struct AdaptiveReservation {};
struct DeferrableServer {};

// Its jobs do not fit its reservation.
struct OverheadsTakeRuntime {
    Duration overhead;
};
struct NextJobTooSoon {
    JobNeed need;
    Duration gap;
};
struct EndsAfterDeadline {
    JobNeed need;
    JobDeadline deadline;
};
struct EmptyBudgetCutsNext {};
struct PausesCostPeriods {
    Duration longest_response;
};
struct OverrunLeavesDebt {};

// Its domain's tests do not apply, or do not pass.
struct UnboundedDemand {
    TaskId task{};
};
struct ReclaimingNotCovered {};
struct ReclaimingUnsafe {};
struct NoPullAfterFairServer {};
struct EdfOrderLost {};
struct OnlyDensityTest {};
struct WorkLimitReached {
    LimitedTest test{};
};
struct NotServed {
    bool is_undecided = false;
    /// How long tasks that overrun their budgets can hold up a reservation.
    Duration delay;
    /// The task that can overrun the longest, until a tick. Empty if the delay is only the kernel's
    /// rounding.
    std::optional<TaskId> overrunner;
};

// Fixed priorities.
struct PrioritiesOnSeveralCpus {};
struct NoTimeLeftForPriorities {};
struct UnboundedInterference {
    TaskId task{};
};
struct UnboundedSection {};
struct ResponseTooLong {
    JobDeadline deadline;
    bool counts_throttling = false;
    Duration blocking;
};

// Chains.
struct QueueMayOverflow {};
struct ArrivalsBunch {
    Duration longest_response;
};

// No real-time task of the domain keeps its guarantee.
struct GrubBreaksIsolation {};
struct HasMasks {};
struct UnboundedBoosts {};
struct FileHasOmissions {};
struct PinsIgnored {};
struct NotAdmitted {};
struct PlatformRefuses {};
struct LatencyNotCovered {
    TaskId task{};
};
struct UnboundedInterrupts {};
struct InterruptsNotCharged {
    TaskId task{};
};

// Warnings about a miss probability. Bandwidths and ratios are shares of 1.
struct BacklogGrows {
    double reserved = 0;
    double mean_demand = 0;
};
struct NoConvergence {};
struct UnstableOnceRounded {
    Duration resolution;
};
struct TimesCorrelated {
    double in_own_order = 0;
    double in_any_order = 0;
};

using Any = std::variant<
    UnboundedWork, UnboundedSleep, UnboundedOverheads, Interacts, PacesItself, OrdinaryPolicy,
    AdaptiveReservation, DeferrableServer, OverheadsTakeRuntime, NextJobTooSoon, EndsAfterDeadline,
    EmptyBudgetCutsNext, PausesCostPeriods, OverrunLeavesDebt, UnboundedDemand,
    ReclaimingNotCovered, ReclaimingUnsafe, NoPullAfterFairServer, EdfOrderLost, OnlyDensityTest,
    WorkLimitReached, NotServed, PrioritiesOnSeveralCpus, NoTimeLeftForPriorities,
    UnboundedInterference, UnboundedSection, ResponseTooLong, QueueMayOverflow, ArrivalsBunch,
    GrubBreaksIsolation, HasMasks, UnboundedBoosts, FileHasOmissions, PinsIgnored, NotAdmitted,
    PlatformRefuses, LatencyNotCovered, UnboundedInterrupts, InterruptsNotCharged, BacklogGrows,
    NoConvergence, UnstableOnceRounded, TimesCorrelated>;

}  // namespace reason

using Reason = reason::Any;

}  // namespace cbsim::analysis
