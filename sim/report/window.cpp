#include "cbsim/sim/report/window.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

#include <algorithm>

namespace cbsim {

Window parse_window(std::string_view text, const Setup& setup) {
    const std::size_t dots = text.find("..");
    const std::string_view first =
        dots == std::string_view::npos ? "" : trimmed(text.substr(0, dots));
    const std::string_view last =
        trimmed(dots == std::string_view::npos ? text : text.substr(dots + 2));
    const Instant from{first.empty() ? 0_ns : parse_duration(first)};
    const Instant to = std::min(last.empty() ? from + default_window(setup).to.since_start()
                                             : Instant{parse_duration(last)},
                                Instant{setup.duration});
    if (from >= to) {
        throw InputError{in_quotes(text) + " holds none of the run, which lasts " +
                         to_string(setup.duration) + "; give FROM..TO within that, as in 0.." +
                         to_string(setup.duration)};
    }
    return {from, to};
}

// A few of the longest periods, unless that would crowd the shortest.
Window default_window(const Setup& setup) {
    constexpr std::int64_t kLongestShown = 4;
    constexpr std::int64_t kShortestShown = 16;
    Duration longest;
    Duration shortest = kLongestDuration / kShortestShown;
    for (const PlacedTask& task : setup.tasks) {
        const Duration period =
            std::max(task.period.value_or(0_ns),
                     task.scheduling.reservation ? task.scheduling.reservation->period : 0_ns);
        longest = std::max(longest, period);
        shortest = period > 0_ns ? std::min(shortest, period) : shortest;
    }
    const Duration span = std::clamp(shortest * kShortestShown, longest, longest * kLongestShown);
    const bool shows_all = longest == 0_ns || span + span / 2 > setup.duration;
    return {Instant{}, Instant{shows_all ? setup.duration : span}};
}

}  // namespace cbsim
