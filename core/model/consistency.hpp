#pragma once

#include "cbsim/core/model/scenario.hpp"

#include <span>

namespace cbsim {

/// Throws an InputError if a scenario that a program built or edited breaks what backends rely
/// on. Readers of files check more, and say where.
void check_consistency(const Scenario& scenario);

/// Throws an InputError if the platform's settings contradict one another.
void check_consistency(const Platform& platform);

/// Checks the last interrupt of a list, by itself and against those before it.
void check_last_interrupt(std::span<const Interrupt> interrupts);

}  // namespace cbsim
