#pragma once

#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/field.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

/// A trace's first line.
Json header_json(const Setup& setup);
Setup read_header(const Field& header);

/// A task's name, policy, reservation and domain, as traces and results give them.
Json task_json(const PlacedTask& task);
Json domains_json(const Setup& setup);
/// The members that say which real kernel ran it; none for a simulation.
Json backend_json(const Setup& setup);

/// A line for each value in which two runs' setups differ, their names aside.
std::vector<std::string> setup_differences(const Setup& before, const Setup& after);

}  // namespace cbsim
