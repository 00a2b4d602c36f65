#pragma once

// How the tests count a platform's wake-up latency and its interrupts.

#include "cbsim/core/analysis/sporadic.hpp"
#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/workload.hpp"

namespace cbsim::analysis {

/// The longest wake-up latency, rounded up to a microsecond if it is longer than that. Empty if it
/// has no bound.
std::optional<Duration> longest_latency(const Platform& platform);

/// `as_sporadic`, with the latency added to the task's jitter and to each of its sleeps. Empty
/// where that does not cover it: for listed jobs, phases and resources, or a latency that fills the
/// period or the deadline. A task with "after" is left as it is.
std::optional<Workload> with_latency(const Workload& workload, const Platform& platform);

/// In any stretch of length t, the interrupts of one CPU take at most `burst` plus `sources`'
/// utilization times t.
struct InterruptLoad {
    /// Each at its longest and most frequent.
    std::vector<Sporadic> sources;
    Duration burst;

    [[nodiscard]] Duration within(Duration time) const;
    /// What they add to `work` that runs in so many stretches. Empty if they may take a whole CPU.
    [[nodiscard]] std::optional<Duration> added_to(Duration work, Wide stretches) const;
};

/// Of all that come on any of `cpus`. Empty if their length or their rate has no bound.
std::optional<InterruptLoad> interrupt_load(const Platform& platform, const CpuList& cpus);

/// The allowance covers a job's wake-up, its first switch and one burst of interrupts. This is the
/// rest of it.
Duration allowance_beyond_costs(const Platform& platform, const InterruptLoad& interrupts);

/// As `interrupt_load`, for every CPU. None if they have no bound.
InterruptLoad interrupts_anywhere(const Platform& platform);

}  // namespace cbsim::analysis
