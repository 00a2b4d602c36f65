#pragma once

#include "cbsim/sim/report/page/scene.hpp"

namespace cbsim {

/// What a Timeline for a picture may hold.
inline constexpr std::size_t kPictureItems = 200'000;

/// For a paper or a slide. Throws an InputError if the window held too much.
std::string timeline_svg(const Scene& scene);

}  // namespace cbsim
