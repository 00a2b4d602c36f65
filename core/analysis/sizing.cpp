#include "cbsim/core/analysis/sizing.hpp"

#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/analysis/task_model.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"

#include <algorithm>

namespace cbsim::analysis {
namespace {

class Sizer {
public:
    Sizer(const Workload& workload, const SizingGoal& goal) : workload_{workload}, goal_{goal} {}

    [[nodiscard]] SizedPoint at(Duration runtime, Duration period) const {
        const Reservation reservation{runtime, period, period};
        if (model_of(workload_, {.reservation = reservation}).jobs_fit == true) {
            return {reservation, 0};
        }
        if (stochastic_obstacle(workload_, reservation)) {
            return {reservation, 1};
        }
        const Stochastic found = analyze_stochastic(workload_, reservation, goal_.resolution);
        return {reservation,
                std::max({found.miss_probability, found.replayed_miss_ratio.value_or(0), 1e-12})};
    }

    /// By bisection, to about three digits.
    [[nodiscard]] std::optional<SizedPoint> least(Duration period, double target) const {
        const auto meets = [&](Duration runtime) {
            return target == 0
                       ? model_of(workload_, {.reservation = Reservation{runtime, period, period}})
                                 .jobs_fit == true
                       : at(runtime, period).miss_probability <= target;
        };
        if (!meets(period)) {
            return std::nullopt;
        }
        const Duration step =
            target == 0 ? std::min(1_us, round_step(period / 1000)) : round_step(period / 2000);
        std::int64_t too_little = static_cast<std::int64_t>(
            mean_demand(workload_).value_or(0) * 0.999 * static_cast<double>(period / step));
        std::int64_t enough = (period - 1_ns) / step + 1;
        while (enough - too_little > 1) {
            const std::int64_t middle = too_little + (enough - too_little) / 2;
            (meets(step * middle) ? enough : too_little) = middle;
        }
        return at(std::min(step * enough, period), period);
    }

    [[nodiscard]] std::vector<SizedPoint> curve(const SizedPoint& best) const {
        constexpr std::int64_t kSteps = 8;
        const Duration period = best.reservation.period;
        const Duration lowest{static_cast<std::int64_t>(mean_demand(workload_).value_or(0) *
                                                        static_cast<double>(period.ns()))};
        const Duration highest =
            least(period, 0)
                .value_or(
                    SizedPoint{{std::min(period, best.reservation.runtime * 2), period, period}})
                .reservation.runtime;
        const Duration step =
            round_step(std::max(highest - lowest, highest / 4) / (kSteps + kSteps / 2));
        std::vector<SizedPoint> points{best};
        for (Duration runtime = step * (lowest / step + 1);
             runtime < highest + step && workload_.period; runtime += step) {
            if (std::min(runtime, highest) != best.reservation.runtime) {
                points.push_back(at(std::min(runtime, highest), period));
            }
        }
        std::ranges::sort(points, {},
                          [](const SizedPoint& point) { return point.reservation.runtime; });
        return points;
    }

private:
    const Workload& workload_;
    const SizingGoal& goal_;
};

std::vector<Duration> usual_periods(const Workload& workload) {
    const Duration deadline = *shortest_deadline(workload);
    const auto gap = release_gap(workload);
    const Duration whole =
        gap && gap->shortest >= deadline / 100 ? std::min(gap->shortest, deadline) : deadline;
    std::vector<Duration> periods{whole};
    // Below a millisecond the kernel's own overhead begins to count.
    for (const std::int64_t parts : {2, 4, 5, 10}) {
        if (whole / parts >= 1_ms) {
            periods.push_back(whole / parts);
        }
    }
    return periods;
}

}  // namespace

Sizing size_reservation(const Workload& given, const SizingGoal& goal) {
    const Workload workload = as_sporadic(given);
    if (interacts(workload) || workload.jitter > 0_ns) {
        throw InputError{
            "it has jitter, a lock, a wait or \"after\", which sizing does not cover; try runtimes "
            "with `run`"};
    }
    if (!shortest_deadline(workload) || suspends_itself(workload) || !workload.phases.empty()) {
        throw InputError{shortest_deadline(workload)
                             ? "it suspends or paces itself, which the analysis does not cover; "
                               "count its sleeps as work, or try runtimes with `run`"
                             : R"(it has no deadline; add "deadline")"};
    }
    if (goal.miss_probability == 0 && !execution_time(workload).longest) {
        throw InputError{
            R"(its execution time has no upper bound, so no runtime rules out a miss; pass --miss, or give its distribution a "max")"};
    }
    if (const auto obstacle = stochastic_obstacle(workload, {1_ns, 1_ns, 1_ns});
        obstacle && goal.miss_probability > 0) {
        throw InputError{*obstacle + ", so it has no miss probability; leave out --miss"};
    }
    const Sizer sizer{workload, goal};
    Sizing sizing;
    for (const Duration period : goal.periods.empty() ? usual_periods(workload) : goal.periods) {
        if (const auto point = sizer.least(period, goal.miss_probability)) {
            sizing.candidates.push_back(*point);
        }
    }
    const auto bandwidth = [](const SizedPoint& point) {
        return bandwidth_of(point.reservation).approximate();
    };
    for (const SizedPoint& point : sizing.candidates) {
        const bool near_least = bandwidth(point) <= 1.01 * bandwidth(std::ranges::min(
                                                               sizing.candidates, {}, bandwidth));
        if (near_least &&
            (!sizing.best || point.reservation.period > sizing.best->reservation.period)) {
            sizing.best = point;
        }
    }
    if (sizing.best) {
        sizing.curve = sizer.curve(*sizing.best);
    }
    return sizing;
}

}  // namespace cbsim::analysis
