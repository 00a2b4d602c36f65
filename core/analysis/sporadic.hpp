#pragma once

#include "cbsim/core/analysis/answer.hpp"
#include "cbsim/core/model/bandwidth.hpp"

#include <algorithm>
#include <optional>
#include <span>

namespace cbsim::analysis {

/// A sum or product of times, cut to the longest that any run lasts.
constexpr Duration capped(Wide ns) {
    return Duration{static_cast<std::int64_t>(std::min<Wide>(ns, kLongestDuration.ns()))};
}

/// Jobs of at most `wcet`, at least `period` apart, each due `deadline` after its release.
struct Sporadic {
    Duration wcet;
    Duration deadline;
    Duration period;

    [[nodiscard]] constexpr Bandwidth utilization() const { return {wcet, period}; }
    [[nodiscard]] constexpr Bandwidth density() const { return {wcet, std::min(deadline, period)}; }

    /// The most work that is both released and due within an interval (dbf).
    [[nodiscard]] constexpr Wide demand(Wide interval) const {
        return interval < deadline.ns()
                   ? 0
                   : Wide{static_cast<std::int64_t>(interval - deadline.ns()) / period.ns() + 1} *
                         wcet.ns();
    }

    /// The most work that is released within an interval (rbf).
    [[nodiscard]] constexpr Wide request(Wide interval) const {
        return (interval + period.ns() - 1) / period.ns() * wcet.ns();
    }
};

using TaskSet = std::span<const Sporadic>;

/// Counts a test's steps, so that it gives up in well under a second.
class WorkLimit {
public:
    /// Returns false once the limit is reached.
    bool spend(std::size_t steps) { return (spent_ += steps) < kSteps; }

private:
    static constexpr std::size_t kSteps = 20'000'000;

    std::size_t spent_ = 0;
};

/// Whether the bandwidths sum to at most `cpus`, exactly.
bool fits(std::span<const Bandwidth> shares, std::size_t cpus);
bool utilization_fits(TaskSet tasks, std::size_t cpus);

/// An upper bound on work / (cpus - utilisation - `also_taken`). Empty if that is beyond any run.
std::optional<Duration> time_to_absorb(Wide work, TaskSet tasks, std::size_t cpus,
                                       std::span<const Bandwidth> also_taken = {});

/// At least the sum of (T - D) C / T: how far demand can run ahead of the utilisation.
Wide demand_surplus(TaskSet tasks);

/// The latest deadline, of jobs released together at 0, that is at most `limit`; 0 if none is.
Wide last_deadline_by(TaskSet tasks, Wide limit);

}  // namespace cbsim::analysis
