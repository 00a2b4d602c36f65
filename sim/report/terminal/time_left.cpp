#include "cbsim/sim/report/terminal/time_left.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace cbsim {

// The time so far is cut into stretches, each half as long as all before it. The pace has settled
// when a stretch goes about as fast as those before it did.
std::optional<double> TimeLeft::update(double seconds, double done) {
    constexpr double kShortestStretch = 1;
    constexpr double kMostChange = 1.5;
    if (done < last_done_) {
        *this = {};
    }
    last_done_ = done;
    if (!first_) {
        mark_ = {seconds, done};
        first_ = done > 0 ? std::optional{mark_} : std::nullopt;
        return std::nullopt;
    }
    const double earlier = mark_.seconds - first_->seconds;
    if (const double stretch = seconds - mark_.seconds;
        stretch >= std::max(kShortestStretch, earlier / 2)) {
        const double pace = (done - mark_.done) / stretch;
        const double old_pace = earlier > 0 ? (mark_.done - first_->done) / earlier : 0;
        is_settled_ =
            is_settled_ || (pace < old_pace * kMostChange && old_pace < pace * kMostChange);
        mark_ = {seconds, done};
    }
    if (!is_settled_) {
        return std::nullopt;
    }
    return (1 - done) * (seconds - first_->seconds) / (done - first_->done);
}

std::string rough_time(double seconds) {
    constexpr double kMinute = 60;
    constexpr double kHour = 60 * kMinute;
    constexpr double kDay = 24 * kHour;
    if (seconds < 2 * kMinute) {
        const double step = seconds < 20 ? 1 : 5;
        return fmt::format("{:.0f} s", std::max(std::round(seconds / step) * step, 1.0));
    }
    if (seconds < 2 * kHour) {
        return fmt::format("{:.0f} min", seconds / kMinute);
    }
    return seconds < 2 * kDay ? fmt::format("{:.0f} h", seconds / kHour)
                              : fmt::format("{:.0f} days", seconds / kDay);
}

}  // namespace cbsim
