#pragma once

#include "cbsim/core/model/scenario.hpp"

namespace cbsim::real {

/// Sets this kernel's sysctls, features and fair servers as the platform has them. Nothing is put
/// back, so it is for a guest alone. Throws a Refusal if the kernel does not take a value.
void tune_guest(const Scenario& scenario);

}  // namespace cbsim::real
