#pragma once

// The response times of a task in a reservation (Abeni, Manica and Palopoli, 2012). With NP between
// two releases, the work to do at a release follows v' = max(0, v - NQ) + c, and the job ends
// within ceil(v / Q) periods. Execution times are rounded up and gaps down, so the result errs on
// the safe side. Assumes that the reservation is served and that the task does not suspend.

#include "cbsim/core/model/task.hpp"

namespace cbsim::analysis {

struct Stochastic {
    Duration resolution;
    /// cdf[k - 1] is a lower bound on Pr{response <= (k - 1) P + D}. All 0 unless it is stable.
    std::vector<double> cdf;
    /// An upper bound.
    double miss_probability = 1;
    /// For measured times: the bound on the share of misses when they come in their own order.
    std::optional<double> replayed_miss_ratio;
    /// Whether the reservation exceeds the mean demand, as rounded.
    bool stable = false;
    bool converged = true;
};

/// Whether the model covers this task.
bool has_stochastic_model(const Workload& workload, const Reservation& reservation);

/// Without a resolution it picks one. Throws an InputError if the one given is too fine.
Stochastic analyze_stochastic(const Workload& workload, const Reservation& reservation,
                              std::optional<Duration> resolution);

/// Mean execution time over mean time between releases. Empty for listed jobs and unpaced phases.
std::optional<double> mean_demand(const Workload& workload);

/// The same jobs with `period` and `body`, if the task is one phase of work and then its own timer.
/// Otherwise the workload as it is.
Workload as_sporadic(const Workload& workload);

/// How many of the reservation's periods deliver their runtime within `time` of the first's start.
std::int64_t periods_within(Duration time, const Reservation& reservation);

}  // namespace cbsim::analysis
