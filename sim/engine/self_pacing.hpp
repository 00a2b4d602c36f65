#pragma once

#include "cbsim/core/model/program.hpp"
#include "cbsim/core/model/scenario.hpp"

namespace cbsim {

/// What a Thread needs beyond its usual state if its task has `phases`: there a job is released
/// when the thread gets to it, so there is never a backlog.
struct SelfPacing {
    Program program;
    Instant end;
    /// When the Spin step in hand began. Empty during any other step.
    std::optional<Instant> spinning_since;
};

}  // namespace cbsim
