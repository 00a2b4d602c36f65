#pragma once

#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// Throws an InputError if a scenario that a program built or edited breaks what backends rely
/// on. Readers of files check more, and say where.
void check_consistency(const Scenario& scenario);

/// Throws an InputError if the platform's settings contradict one another.
void check_consistency(const Platform& platform);

}  // namespace cbsim
