#pragma once

// A watch, for people.

#include "cbsim/sim/study/watching/watch_state.hpp"

namespace cbsim {

struct WatchReport {
    WatchState state;
    /// The design and its file, if there is one.
    const Plan* plan = nullptr;
    std::string path{};
    std::vector<WatchFinding> findings = findings_of(state, plan);
};

std::string watch_verdict(const WatchReport& report);
/// What it is, and what to do about it.
std::string describe(const WatchFinding& finding, const WatchReport& report);

/// Every thread, in a table of at most `width` columns if that can be done.
std::string watch_summary(const WatchReport& report, std::size_t width);
/// The living threads, in at most `height` lines of at most `width` columns.
std::string watch_screen(const WatchReport& report, std::size_t width, std::size_t height);

}  // namespace cbsim
