#pragma once

#include "cbsim/sim/report/page/scene.hpp"

#include <string>

namespace cbsim {

/// What the page's script draws, as JSON that is safe inside a script element.
std::string page_data(const Scene& scene);

}  // namespace cbsim
