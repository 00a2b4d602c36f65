#pragma once

// Which of a thread's wake-ups start its jobs, when a job may block several times.
//
// A loop waits for its next job in one place, so the wake-ups are sorted by the system call that
// they come from, as LiME does (Brandenburg, Courtaud, Markovic and Ye, RTAS 2025). They are also
// sorted by who woke the thread and by how long it had slept, which any trace shows.

#include "cbsim/sim/study/recording/beat.hpp"

namespace cbsim {

/// Empty if the thread has no period of its own.
std::optional<Beat> find_rhythm(std::span<const Burst> bursts);

/// The starts of jobs at a period that is known from elsewhere. A job takes what wakes within half
/// a period of its start, or more if there would otherwise be more jobs than periods. If the thread
/// `polls`, only a turn that finds work starts one.
BurstPositions starts_for(std::span<const Burst> bursts, Duration period, bool polls);

BurstPositions every_burst(std::span<const Burst> bursts);

}  // namespace cbsim
