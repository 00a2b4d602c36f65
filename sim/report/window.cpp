#include "cbsim/sim/report/window.hpp"

#include "cbsim/core/model/text.hpp"
#include "cbsim/sim/formats/quantity.hpp"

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
        throw InputError{in_quotes(text) + " holds none of the run; give FROM..TO within its " +
                         to_string(setup.duration)};
    }
    return {from, to};
}

Window default_window(const Setup& setup) {
    constexpr std::int64_t kPeriodsShown = 4;
    Duration longest;
    for (const PlacedTask& task : setup.tasks) {
        longest =
            std::max({longest, task.period.value_or(0_ns),
                      task.scheduling.reservation ? task.scheduling.reservation->period : 0_ns});
    }
    const bool shows_all = longest == 0_ns || longest > setup.duration / (kPeriodsShown + 2);
    return {Instant{}, Instant{shows_all ? setup.duration : longest * kPeriodsShown}};
}

}  // namespace cbsim
