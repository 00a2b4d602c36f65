#pragma once

#include "cbsim/sim/formats/scenario/task_reader.hpp"

namespace cbsim {

/// Reads a scenario's "expect".
std::vector<Expectation> read_expectations(const Field& expect, const TaskNames& names);

}  // namespace cbsim
