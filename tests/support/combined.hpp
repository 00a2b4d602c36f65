#pragma once

// The one generator of scenarios that combine features. The soak, the audit and the naive simulator
// all draw from it, so a feature that is added here is checked by all three.

#include "cbsim/core/rules/plan.hpp"

#include <set>

namespace cbsim::test {

enum class Feature : std::uint8_t {
    SeveralCpus,
    /// Partitions and clusters.
    Modes,
    Masks,
    /// Linux's rules, mostly from one of the shipped profiles.
    Profiles,
    LinuxDispatch,
    Tick,
    Overheads,
    WakeUpLatency,
    /// With and without interrupt_accounting.
    Interrupts,
    /// RT throttling and the fair server, with periods short enough to matter.
    Starvation,
    Dropping,

    /// Policies fifo and rr.
    Priorities,
    /// Policy other.
    Ordinary,
    /// Policies edf, soft-cbs and deferrable.
    TextbookPolicies,
    /// A registered policy, which ranks by laxity.
    CustomPolicy,
    Reclaiming,
    Adaptive,

    /// Deadlines other than the period.
    Deadlines,
    /// More work than a reservation or the CPUs can serve.
    Overload,
    /// Random gaps, jitter and listed jobs.
    IrregularReleases,
    Sleeps,
    Yields,
    Phases,
    /// Tasks that share a workload, as `count` makes them.
    Copies,

    /// Under every protocol.
    Locks,
    /// In any order, so with deadlocks too.
    NestedLocks,
    /// Most tasks want one lock, and each priority is released just as the one below has taken it.
    Contention,
    /// Semaphores, conditions and barriers.
    Signals,
    Chains,
};

using Features = std::set<Feature>;

/// Every feature but these.
Features all_but(const Features& kept);

/// Each scenario has a random subset of the features, so that simple ones stay common.
struct Mix {
    /// Periods are 4 to 40 of these, and a run about 200. A small grain makes events coincide.
    /// Below kRealGrain a profile's times shrink with it, and Linux's limits on Q and P are waived.
    Duration grain = kRealGrain;
    Features always;
    Features never;
    /// Multiplies the most CPUs and tasks.
    std::int64_t crowd = 1;

    static constexpr Duration kRealGrain = 250_us;
};

/// A scenario that its platform takes, near the edges of the rules: runtimes within a microsecond
/// of the work, and releases just after a lock is taken.
Plan combined_plan(std::uint64_t seed, const Mix& mix = {});

/// How many scenarios a test marked [soak] tries: `usual`, or what `./dev soak` asks for.
std::uint64_t soak_cases(std::uint64_t usual);

}  // namespace cbsim::test
