#pragma once

#include "cbsim/sim/observe/summary.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/report/page/timeline_svg.hpp"

namespace cbsim {

/// What all of a page's Timelines together may hold: a few megabytes.
inline constexpr std::size_t kPageItems = 160'000;

/// One page that needs no other file and no network. The runs share one time axis, which first
/// shows `window`.
std::string html_page(const Document& document, const std::vector<LabelledTimeline>& runs = {},
                      Window window = {});

/// The share of jobs that take longer than each response time.
Chart response_chart(std::string title,
                     const std::vector<std::pair<std::string, TaskSummary>>& curves);

// The files in page/, which the build embeds.
extern const std::string_view kPageHtml;
extern const std::string_view kPageCss;
extern const std::string_view kPageScript;

}  // namespace cbsim
