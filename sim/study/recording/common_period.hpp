#pragma once

#include "cbsim/core/model/time.hpp"

namespace cbsim {

/// The period that a programmer is likely to have written, for one that was measured to within
/// `error`: whole milliseconds, a frame rate, or an audio buffer. If none is that near, it is the
/// shortest that the measurement allows, since a reservation with too long a period falls behind.
Duration common_period(Duration measured, Duration error);

}  // namespace cbsim
