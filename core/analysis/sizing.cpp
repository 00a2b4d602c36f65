#include "cbsim/core/analysis/sizing.hpp"

#include "cbsim/core/analysis/machine_delays.hpp"
#include "cbsim/core/analysis/stochastic/discretize.hpp"
#include "cbsim/core/analysis/task_model.hpp"
#include "cbsim/core/model/error.hpp"
#include "cbsim/core/numbers/round_step.hpp"

#include <algorithm>

namespace cbsim::analysis {
namespace {

/// The same for `model_of`, which then need not go through a long trace again.
Workload by_its_bounds(Workload workload) {
    for (Step& step : workload.body) {
        const Bounds bounds = bounds_of(step.length);
        step.length = bounds.longest ? Uniform{bounds.shortest, *bounds.longest} : step.length;
    }
    return workload;
}

class Sizer {
public:
    Sizer(const Workload& workload, const SizingGoal& goal)
        : workload_{workload},
          bounded_{by_its_bounds(workload)},
          goal_{goal},
          deadline_{*shortest_deadline(workload)},
          mean_demand_{mean_demand(workload).value_or(0)} {}

    [[nodiscard]] Reservation shaped(Duration runtime, Duration period) const {
        return {runtime, period, std::min(period, deadline_)};
    }

    [[nodiscard]] bool always_fits(const Reservation& reservation) const {
        return model_of(bounded_, {.reservation = reservation}, goal_.platform, goal_.overhead)
                   .jobs_fit == Answer::Yes;
    }

    [[nodiscard]] SizedPoint at(Duration runtime, Duration period) const {
        const Reservation reservation = shaped(runtime, period);
        if (always_fits(reservation)) {
            return {reservation, 0};
        }
        if (runtime <= goal_.overhead || !has_stochastic_model(workload_, reservation)) {
            return {reservation, 1};
        }
        const Stochastic found = analyze_stochastic(
            workload_, shaped(runtime - goal_.overhead, period), goal_.resolution);
        return {reservation,
                std::max({found.miss_probability, found.replayed_miss_ratio.value_or(0), 1e-12})};
    }

    /// By bisection, to about three digits.
    [[nodiscard]] std::optional<SizedPoint> least(Duration period, double target) const {
        const auto meets = [&](Duration runtime) {
            return target == 0 ? always_fits(shaped(runtime, period))
                               : at(runtime, period).miss_probability <= target;
        };
        const Duration most = std::min(period, deadline_);
        if (!meets(most)) {
            return std::nullopt;
        }
        const Duration step =
            target == 0 ? std::min(1_us, round_step(most / 1000)) : round_step(most / 2000);
        auto too_little =
            static_cast<std::int64_t>(mean_demand_ * 0.999 * static_cast<double>(period / step));
        std::int64_t enough = (most - 1_ns) / step + 1;
        while (enough - too_little > 1) {
            const std::int64_t middle = too_little + (enough - too_little) / 2;
            (meets(step * middle) ? enough : too_little) = middle;
        }
        return at(std::min(step * enough, most), period);
    }

    [[nodiscard]] std::vector<SizedPoint> curve(const SizedPoint& best) const {
        constexpr std::int64_t kSteps = 8;
        const Duration period = best.reservation.period;
        const Duration lowest{
            static_cast<std::int64_t>(mean_demand_ * static_cast<double>(period.ns()))};
        const Duration highest =
            least(period, 0)
                .value_or(SizedPoint{shaped(
                    std::min(best.reservation.deadline, best.reservation.runtime * 2), period)})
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
    Workload bounded_;
    const SizingGoal& goal_;
    Duration deadline_;
    double mean_demand_;
};

}  // namespace

Workload as_sized(const Workload& workload, const Platform& platform) {
    auto delayed = with_latency(workload, platform);
    return delayed ? *std::move(delayed) : as_sporadic(workload);
}

std::vector<Duration> usual_periods(const Workload& workload, const Platform& platform) {
    const Duration deadline = *shortest_deadline(workload);
    const auto gap = release_gap(workload);
    const Duration between = gap && gap->shortest >= deadline / 100 ? gap->shortest : deadline;
    const auto allowed = [&](Duration time) {
        const std::int64_t parts = (time - 1_ns) / platform.period_max + 1;
        return time / round_step(Duration{parts}).ns();
    };
    const Duration whole = allowed(std::min(between, deadline));
    std::vector<Duration> periods{whole};
    if (allowed(between) > deadline) {
        periods.insert(periods.begin(), allowed(between));
    }
    // Below a millisecond the kernel's own overhead begins to count.
    for (const std::int64_t parts : {2, 4, 5, 10}) {
        if (whole / parts >= 1_ms) {
            periods.push_back(whole / parts);
        }
    }
    return periods;
}

bool has_bounded_times(const Workload& workload) {
    return execution_time(workload).longest && longest_sleep(workload);
}

bool is_sized_by_analysis(const Workload& given, double miss_probability) {
    const Workload workload = as_sporadic(given);
    if (miss_probability > 0) {
        return has_stochastic_model(workload, {1_ns, 1_ns, 1_ns});
    }
    const bool only_yields_last =
        workload.body.size() == 2 && workload.body.back().kind == StepKind::Yield;
    return is_paced_by_yield(workload) || (!interacts(workload) && workload.phases.empty() &&
                                           (!suspends_itself(workload) || only_yields_last));
}

Reservation without_remainder(Reservation reservation, const Workload& workload,
                              const SizingGoal& goal) {
    const Workload sporadic = by_its_bounds(as_sized(workload, goal.platform));
    while (reservation.runtime < reservation.deadline &&
           model_of(sporadic, {.reservation = reservation}, goal.platform, goal.overhead)
               .keeps_remainder) {
        reservation.runtime = std::min(reservation.runtime + 1_us, reservation.deadline);
    }
    return reservation;
}

std::vector<SizedPoint> sizing_curve(const Workload& given, const SizingGoal& goal,
                                     const SizedPoint& best) {
    const Workload workload = as_sized(given, goal.platform);
    return Sizer{workload, goal}.curve(best);
}

Sizing size_reservation(const Workload& given, const SizingGoal& goal) {
    const Workload workload = as_sized(given, goal.platform);
    const Sizer sizer{workload, goal};
    Sizing sizing;
    for (const Duration period :
         goal.periods.empty() ? usual_periods(workload, goal.platform) : goal.periods) {
        if (const auto point = sizer.least(period, goal.miss_probability)) {
            sizing.candidates.push_back(*point);
        }
    }
    const auto bandwidth = [](const SizedPoint& point) {
        return bandwidth_of(point.reservation).approximate();
    };
    // On a real kernel, a job that is split over periods waits for each, so a sliver is no saving.
    const double sliver = goal.platform.rules == Rules::Linux ? 0.005 : 0;
    for (const SizedPoint& point : sizing.candidates) {
        const double least = bandwidth(std::ranges::min(sizing.candidates, {}, bandwidth));
        const bool near_least = bandwidth(point) <= std::max(1.01 * least, least + sliver);
        if (near_least &&
            (!sizing.best || point.reservation.period > sizing.best->reservation.period)) {
            sizing.best = point;
        }
    }
    return sizing;
}

}  // namespace cbsim::analysis
