#pragma once

#include <cstddef>

namespace cbsim {

inline constexpr std::size_t kMaxTasks = 200'000;
inline constexpr std::size_t kMaxCpus = 4'096;
/// Steps in all tasks' bodies together, each copy made by `count` included.
inline constexpr std::size_t kMaxSteps = 20'000'000;
inline constexpr std::size_t kMaxNameBytes = 256;
/// What one task may come after, and the jobs that may wait for it from each.
inline constexpr std::size_t kMaxSources = 256;
inline constexpr std::size_t kMaxQueue = 10'000;
/// The jobs that an adaptive reservation looks back on.
inline constexpr std::size_t kMaxWindow = 1'000;
/// Kinds of interrupt on a platform.
inline constexpr std::size_t kMaxInterrupts = 256;
/// The priorities of fifo and rr tasks on Linux run from 1 to this.
inline constexpr int kTopPriority = 99;

}  // namespace cbsim
