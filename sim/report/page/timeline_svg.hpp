#pragma once

#include "cbsim/sim/observe/timeline.hpp"
#include "cbsim/sim/report/window.hpp"

namespace cbsim {

/// One run's part of a picture or a page.
struct LabelledTimeline {
    std::string label;
    const Setup* setup;
    const Timeline* timeline;
};

/// What a Timeline for a picture may hold.
inline constexpr std::size_t kPictureItems = 200'000;

/// Runs on one time axis, for a paper or a slide. Throws an InputError if the window held too much.
std::string timeline_svg(const std::vector<LabelledTimeline>& runs, Window window);

}  // namespace cbsim
