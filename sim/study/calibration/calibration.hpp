#pragma once

// The rules that turn a machine's measured times into settings. docs/calibrating.md has the
// reasons.

#include "cbsim/core/model/platform.hpp"
#include "cbsim/sim/observe/summary.hpp"

namespace cbsim {

/// The `allowance` of a machine that has not been calibrated. The profiles in configs/ state the
/// same, and docs/calibrating.md has the measurements behind it.
inline constexpr Duration kStockAllowance = 250_us;

/// Measured times, in bins. They need not be in order, so those of several CPUs can be appended.
using Samples = std::vector<HistogramBin>;

/// Of each this many samples the longest is left out, so that one stall decides nothing.
inline constexpr std::uint64_t kSamplesPerOutlier = 1000;

/// Samples without their outliers.
struct Trimmed {
    /// In rising order.
    Samples kept;
    /// With the outliers.
    std::uint64_t count = 0;
    /// Those that are longer than every kept sample.
    std::uint64_t outliers = 0;
    /// With the outliers.
    Duration longest;

    [[nodiscard]] Duration median() const;
    /// The longest that was kept.
    [[nodiscard]] Duration bound() const;
};

/// Leaves out the longest sample in every kSamplesPerOutlier, rounded up, but never the only one.
/// Where only a `share` of the samples met the cause under study, only that share counts.
Trimmed without_outliers(Samples samples, double share = 1);

/// What a thread saw while it spun on one CPU.
struct Interruptions {
    Samples lengths;
    /// How long the thread held the CPU, with the interruptions.
    Duration watched;
    /// How many of them its CPU clock did not count.
    std::uint64_t uncharged = 0;
};

/// What the probes saw on a machine.
struct Measurements {
    /// From a timer's expiry until the deadline thread ran.
    Samples latency;
    /// The CPU time of a job that does nothing but wake up and sleep.
    Samples charge;
    Samples charge_beside_forks;
    /// How much of its CPU the fork loop got.
    double share_of_forks = 1;
    Samples context_switch;
    /// A move to another CPU, with its switch. Empty on one CPU.
    Samples move;
    /// One for each CPU.
    std::vector<Interruptions> interruptions;
};

struct Calibration {
    struct Costs {
        Trimmed charge;
        Trimmed charge_beside_forks;
        /// On the CPU that lost the most time to them.
        Trimmed interruptions;
        double interrupt_share = 0;

        Duration switch_cost;
        Duration wakeup_cost;
        /// Empty on one CPU.
        std::optional<Duration> migration_cost;
        std::vector<Interrupt> interrupts;
        bool interrupt_accounting = false;
    };

    Trimmed latency;
    Distribution wakeup_latency;
    Duration allowance;
    /// Empty if all that is known is a histogram of latency.
    std::optional<Costs> costs;

    /// How and when it was measured, as a sentence. It is printable.
    std::string method{};
    std::vector<std::string> warnings{};
};

Calibration calibration_of(const Measurements& measured);

/// The kernel charges a task for its wake-up latency, so the allowance covers the latency. A
/// histogram does not say under what load it was taken, so it never lowers the `stock` allowance.
Calibration calibration_of(const Samples& latency, Duration stock);

}  // namespace cbsim
