#pragma once

#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/page/scene.hpp"

namespace cbsim {

/// What all of a page's Timelines together may hold: a few megabytes.
inline constexpr std::size_t kPageItems = 160'000;

/// One page that needs no other file and no network.
std::string html_page(const Document& document, const Scene& scene = {});

// The files in page/, which the build embeds.
extern const std::string_view kPageHtml;
extern const std::string_view kPageCss;
extern const std::string_view kPageScript;

}  // namespace cbsim
