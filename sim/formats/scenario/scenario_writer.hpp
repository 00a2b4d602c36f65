#pragma once

#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"

namespace cbsim {

/// A time or a distribution, as a scenario states it. Measured times are written in place.
Json distribution_json(const Distribution& distribution);

/// A native scenario that reads back as this one, and needs no other file. Defaults are left out.
Json scenario_json(const Scenario& scenario);

}  // namespace cbsim
