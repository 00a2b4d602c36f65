#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

/// A native scenario that reads back as this one, and needs no other file. Defaults are left out.
Json scenario_json(const Scenario& scenario);

}  // namespace cbsim
