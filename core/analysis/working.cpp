#include "cbsim/core/analysis/working.hpp"

#include "cbsim/core/analysis/bounds/gfb.hpp"
#include "cbsim/core/analysis/bounds/qpa.hpp"

#include <cmath>
#include <utility>

namespace cbsim::analysis {
namespace {

working::Sum sum_of(TaskSet tasks, Bandwidth (Sporadic::*share)() const,
                    std::span<const Bandwidth> more = {}) {
    working::Sum sum;
    std::ranges::transform(tasks, std::back_inserter(sum.terms), share);
    sum.terms.insert(sum.terms.end(), more.begin(), more.end());
    for (const Bandwidth term : sum.terms) {
        sum.total += term.approximate();
    }
    return sum;
}

working::Any demand_working(TaskSet tasks, std::span<const Bandwidth> fluid) {
    const auto interval = first_overload(tasks, fluid);
    if (!interval) {
        return working::NoOverloadFound{qpa(tasks, fluid) == Answer::Yes};
    }
    Wide demand = 0;
    for (const Sporadic& task : tasks) {
        demand += task.demand(interval->ns());
    }
    return working::Overload{
        *interval, {tasks.begin(), tasks.end()}, demand, sum_of({}, &Sporadic::density, fluid)};
}

}  // namespace

Working edf_working(TaskSet tasks, std::span<const Bandwidth> fluid, std::size_t cpus) {
    const working::Sum utilization = sum_of(tasks, &Sporadic::utilization, fluid);
    const working::Sum density = sum_of(tasks, &Sporadic::density, fluid);
    Working steps{working::Utilization{utilization, cpus, fits(utilization.terms, cpus)}};
    if (cpus > 1) {
        const double largest = std::ranges::max(density.terms).approximate();
        const double limit = static_cast<double>(cpus) - static_cast<double>(cpus - 1) * largest;
        steps.emplace_back(working::Gfb{density, cpus, largest, limit, gfb(density.terms, cpus)});
        return steps;
    }
    const bool density_fits = fits(density.terms, 1);
    if (density.terms != utilization.terms) {
        steps.emplace_back(working::Density{density, density_fits});
    }
    if (!density_fits && !tasks.empty()) {
        steps.push_back(demand_working(tasks, fluid));
    }
    return steps;
}

working::RateMonotonic rate_monotonic_working(TaskSet tasks) {
    const auto count = static_cast<double>(tasks.size());
    working::RateMonotonic bounds{sum_of(tasks, &Sporadic::utilization),
                                  count * (std::exp2(1 / count) - 1)};
    for (const Bandwidth share : bounds.sum.terms) {
        bounds.product *= 1 + share.approximate();
    }
    return bounds;
}

working::Iterations response_working(TaskId id, const Sporadic& task,
                                     std::span<const Interferer> others, Delays delays,
                                     const Response& response) {
    constexpr std::size_t kMostIterations = 20;
    const Wide first = (task.wcet + delays.blocking).ns();
    std::vector<Wide> responses{first};
    Wide last = 0;
    Wide next = first;
    while (next != last && !others.empty() && next <= kLongestDuration.ns() &&
           responses.size() < kMostIterations) {
        last = std::exchange(next, first);
        for (const Interferer& other : others) {
            next +=
                std::min<Wide>(other.task.request(last + other.jitter.ns()), kLatestDeadline.ns());
        }
        responses.push_back(next);
    }
    const auto shown = others.first(std::min(others.size(), kTermsShown));
    return {.task = id,
            .own = task,
            .delays = delays,
            .interferers = {shown.begin(), shown.end()},
            .interferer_count = others.size(),
            .responses = std::move(responses),
            .bound = response.bound,
            .is_for_later_job =
                response.bound && (*response.bound - delays.jitter).ns() > next && next == last};
}

}  // namespace cbsim::analysis
