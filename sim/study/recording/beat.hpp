#pragma once

// Whether some of a thread's wake-ups come at a steady rate, and at which.

#include "cbsim/sim/study/recording/bursts.hpp"

#include <span>

namespace cbsim {

/// Positions among a thread's bursts, in rising order.
using BurstPositions = std::vector<std::size_t>;

/// The regularity of a beat that has only a few stray wake-ups.
inline constexpr double kNearlyAll = 0.9;

struct Beat {
    /// Those of the wake-ups that are in the steady state.
    BurstPositions starts;
    Duration period;
    /// The share of the gaps between them that are near the period.
    double regularity = 0;
    /// For a jittery beat: how far its wake-ups wander from the grid.
    std::optional<Duration> wander{};
    /// Two in five of the gaps are within a twentieth of their median.
    bool is_tight = false;
    /// The thread sleeps for a fixed time, and looks for work in between.
    bool polls = false;
};

/// Most gaps are near one length and take most of the time, or many are almost exactly that long.
std::optional<Beat> steady_beat(std::span<const Burst> bursts, const BurstPositions& wake_ups);

/// Single gaps may be far from the period, but the wake-ups stay near a grid, as when a thread
/// polls for frames.
std::optional<Beat> jittery_beat(std::span<const Burst> bursts, const BurstPositions& wake_ups);

/// For nine in ten of them.
bool is_woken_by_threads(std::span<const Burst> bursts, const BurstPositions& positions);

/// Whether the thread sleeps for a fixed time, so that more work makes a longer gap.
bool is_delay_loop(std::span<const Burst> bursts, const BurstPositions& starts);

}  // namespace cbsim
