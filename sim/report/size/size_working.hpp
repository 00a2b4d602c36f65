#pragma once

#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/advice/size.hpp"

namespace cbsim {

/// What --steps adds: for each task the periods tried, the way from the least runtime to the
/// recommended one, and the runs that confirm it; then admission.
void add_size_working(Document& document, const SizeStudy& study);

}  // namespace cbsim
