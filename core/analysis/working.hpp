#pragma once

// The intermediate results of the tests, from which a report writes out their working.

#include "cbsim/core/analysis/bounds/fixed_priority_rta.hpp"
#include "cbsim/core/model/ids.hpp"

#include <variant>
#include <vector>

namespace cbsim::analysis {

/// How many terms of a long sum are worth showing.
inline constexpr std::size_t kTermsShown = 12;

namespace working {

struct Sum {
    std::vector<Bandwidth> terms;
    double total = 0;
};

struct Utilization {
    Sum sum;
    std::size_t cpus = 0;
    bool fits = false;
};

/// On one CPU.
struct Density {
    Sum sum;
    bool fits = false;
};

/// The densities against M - (M - 1) times the largest.
struct Gfb {
    Sum sum;
    std::size_t cpus = 0;
    double largest = 0;
    double limit = 0;
    bool passes = false;
};

struct NoOverloadFound {
    /// Otherwise only the first deadlines were searched.
    bool is_proved = false;
};

/// The shortest interval whose demand exceeds it.
struct Overload {
    Duration interval;
    std::vector<Sporadic> tasks;
    Wide demand = 0;
    /// The shares that may be demanded of any interval.
    Sum fluid;
};

/// Liu and Layland's bound on the sum, and Bini, Buttazzo and Buttazzo's on the product of U_i + 1.
struct RateMonotonic {
    Sum sum;
    double limit = 0;
    double product = 1;
};

/// Response-time analysis of a task's first job.
struct Iterations {
    TaskId task{};
    Sporadic own;
    Delays delays;
    /// The first kTermsShown of `interferer_count`, so that n tasks do not keep n^2 terms.
    std::vector<Interferer> interferers;
    std::size_t interferer_count = 0;
    /// R0, R1 and so on.
    std::vector<Wide> responses;
    std::optional<Duration> bound;
    /// The bound is that of a later job in the busy period.
    bool is_for_later_job = false;
};

using Any =
    std::variant<Utilization, Density, Gfb, NoOverloadFound, Overload, RateMonotonic, Iterations>;

}  // namespace working

using Working = std::vector<working::Any>;

Working edf_working(TaskSet tasks, std::span<const Bandwidth> fluid, std::size_t cpus);
working::RateMonotonic rate_monotonic_working(TaskSet tasks);
working::Iterations response_working(TaskId id, const Sporadic& task,
                                     std::span<const Interferer> others, Delays delays,
                                     const Response& response);

}  // namespace cbsim::analysis
