#pragma once

#include "cbsim/core/model/task.hpp"

#include <span>

namespace cbsim {

enum class PriorityOrder : std::uint8_t { Given, RateMonotonic, DeadlineMonotonic };

/// Gives the fifo and rr tasks distinct priorities: the shorter the period (or the deadline), the
/// higher, and on a tie the earlier in the file. They count down from 99, or from their number.
void assign_priorities(std::span<Task> tasks, PriorityOrder order);

}  // namespace cbsim
