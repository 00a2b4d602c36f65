#pragma once

#include "cbsim/sim/linux/host/system.hpp"

#include <algorithm>

namespace cbsim::real {

/// Spaces out a recurring chore, so that it takes one part in so many of a CPU, whatever it costs
/// on this machine.
class Ration {
public:
    Ration(std::int64_t parts, Duration shortest_gap)
        : parts_{parts}, shortest_gap_{shortest_gap} {}

    [[nodiscard]] bool is_due(Duration now) const { return now >= next_; }

    template <class Chore>
    void spend(Duration now, Chore chore) {
        const Duration before = read_clock(CLOCK_THREAD_CPUTIME_ID);
        chore();
        next_ =
            now + std::max((read_clock(CLOCK_THREAD_CPUTIME_ID) - before) * parts_, shortest_gap_);
    }

    template <class Chore>
    void spend_if_due(Duration now, Chore chore) {
        if (is_due(now)) {
            spend(now, chore);
        }
    }

private:
    std::int64_t parts_;
    Duration shortest_gap_;
    Duration next_;
};

}  // namespace cbsim::real
