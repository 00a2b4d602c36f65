#include "cbsim/core/analysis/stochastic/discretize.hpp"

#include "cbsim/core/numbers/real_ns.hpp"

#include <boost/math/special_functions/beta.hpp>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

namespace cbsim::analysis {
namespace {

/// Pr{time <= its argument}.
using Cdf = std::function<double(Duration)>;

Cdf cdf_of(const Distribution& distribution);

/// `unbounded`, conditioned on lying in [min, max].
Cdf truncated(const Cdf& unbounded, Duration min, std::optional<Duration> max) {
    const double below = unbounded(min);
    const double within = (max ? unbounded(*max) : 1) - below;
    return [=](Duration time) {
        if (time < min || (max && time >= *max)) {
            return time < min ? 0.0 : 1.0;
        }
        return (unbounded(time) - below) / within;
    };
}

Cdf steps_at(std::vector<std::pair<Duration, double>> points) {
    std::ranges::sort(points);
    for (std::size_t i = 1; i < points.size(); ++i) {
        points[i].second += points[i - 1].second;
    }
    return [points = std::move(points)](Duration time) {
        const auto after =
            std::ranges::upper_bound(points, time, {}, &std::pair<Duration, double>::first);
        return after == points.begin() ? 0 : std::prev(after)->second / points.back().second;
    };
}

struct CdfMaker {
    Cdf operator()(Duration fixed) const { return steps_at({{fixed, 1}}); }

    Cdf operator()(const Uniform& d) const {
        return [d](Duration time) {
            return std::clamp(real_ns(time - d.min + 1_ns) / real_ns(d.max - d.min + 1_ns), 0.0,
                              1.0);
        };
    }

    Cdf operator()(const Normal& d) const {
        const auto normal = [d](Duration time) {
            return std::erfc(real_ns(d.mean - time) / real_ns(d.stddev) / std::sqrt(2.0)) / 2;
        };
        return d.stddev == 0_ns ? (*this)(d.mean) : truncated(normal, d.min, d.max);
    }

    Cdf operator()(const Exponential& d) const {
        const auto exponential = [d](Duration time) {
            return -std::expm1(real_ns(d.min - time) / real_ns(d.mean - d.min));
        };
        return d.mean == d.min ? (*this)(d.mean) : truncated(exponential, d.min, d.max);
    }

    Cdf operator()(const Beta& d) const {
        using InDoubles =
            boost::math::policies::policy<boost::math::policies::promote_double<false>>;
        const auto beta = [d](Duration time) {
            return boost::math::ibeta(d.alpha, d.beta,
                                      real_ns(time - d.min) / real_ns(d.max - d.min), InDoubles{});
        };
        return d.min == d.max ? (*this)(d.min) : truncated(beta, d.min, d.max);
    }

    Cdf operator()(const Pmf& d) const {
        std::vector<std::pair<Duration, double>> points;
        for (std::size_t i = 0; i < d.values.size(); ++i) {
            points.emplace_back(d.values[i], d.weights.probability(i));
        }
        return steps_at(std::move(points));
    }

    // It is binned directly, and is never a Markov state.
    Cdf operator()(const Replay& /*d*/) const { return nullptr; }

    Cdf operator()(const Markov& d) const {
        std::vector<Cdf> states;
        std::ranges::transform(d.states, std::back_inserter(states), cdf_of);
        return [states, shares = long_run_shares(d.transition)](Duration time) {
            double sum = 0;
            for (std::size_t state = 0; state < states.size(); ++state) {
                sum += shares[state] * states[state](time);
            }
            return sum;
        };
    }
};

Cdf cdf_of(const Distribution& distribution) { return std::visit(CdfMaker{}, distribution); }

/// Mass n lies up to n * unit + offset. The last takes all that is left.
Masses differences(const Distribution& distribution, Duration unit, Duration offset,
                   std::int64_t last) {
    if (const auto* replay = std::get_if<Replay>(&distribution)) {
        Masses masses(static_cast<std::size_t>(last) + 1);
        for (const Duration value : *replay->values) {
            ++masses[static_cast<std::size_t>(
                std::min((value - offset + unit - 1_ns) / unit, last))];
        }
        std::ranges::transform(masses, masses.begin(), [&](double count) {
            return count / static_cast<double>(replay->values->size());
        });
        return masses;
    }
    const Cdf cdf = cdf_of(distribution);
    Masses masses;
    double below = 0;
    for (std::int64_t n = 0; n <= last; ++n) {
        const double up_to = n == last ? 1 : std::clamp(cdf(unit * n + offset), below, 1.0);
        masses.push_back(up_to - std::exchange(below, up_to));
    }
    return masses;
}

}  // namespace

Duration practical_maximum(const Distribution& distribution) {
    const Bounds bounds = bounds_of(distribution);
    if (const auto* markov = std::get_if<Markov>(&distribution)) {
        return practical_maximum(*std::ranges::max_element(markov->states, {}, practical_maximum));
    }
    double reach = real_ns(kLongestDuration);
    if (const auto* normal = std::get_if<Normal>(&distribution)) {
        reach = std::min(reach, real_ns(normal->mean) + 8 * real_ns(normal->stddev));
    } else if (const auto* exponential = std::get_if<Exponential>(&distribution)) {
        reach = std::min(
            reach, real_ns(exponential->min) + 33 * real_ns(exponential->mean - exponential->min));
    }
    return std::min(bounds.longest.value_or(kLongestDuration), Duration{std::llround(reach)});
}

double mean_of(const Distribution& distribution) {
    if (const auto* fixed = std::get_if<Duration>(&distribution)) {
        return real_ns(*fixed);
    }
    if (const auto* uniform = std::get_if<Uniform>(&distribution)) {
        return real_ns(uniform->min + uniform->max) / 2;
    }
    if (const auto* beta = std::get_if<Beta>(&distribution)) {
        return real_ns(beta->min) +
               real_ns(beta->max - beta->min) * beta->alpha / (beta->alpha + beta->beta);
    }
    double mean = 0;
    if (const auto* pmf = std::get_if<Pmf>(&distribution)) {
        for (std::size_t i = 0; i < pmf->values.size(); ++i) {
            mean += pmf->weights.probability(i) * real_ns(pmf->values[i]);
        }
        return mean;
    }
    if (const auto* replay = std::get_if<Replay>(&distribution)) {
        std::ranges::for_each(*replay->values, [&](Duration value) { mean += real_ns(value); });
        return mean / static_cast<double>(replay->values->size());
    }
    // The integral of the survival function, by the midpoint rule.
    constexpr std::int64_t kSlices = 20'000;
    const Cdf cdf = cdf_of(distribution);
    const Duration top = practical_maximum(distribution);
    const Duration slice = top / kSlices + 1_ns;
    for (Duration time; time < top; time += slice) {
        mean += (1 - cdf(time + slice / 2)) * real_ns(slice);
    }
    return mean;
}

Masses rounded_up(const Distribution& distribution, Duration unit) {
    return differences(distribution, unit, 0_ns,
                       (practical_maximum(distribution) + unit - 1_ns) / unit);
}

Masses rounded_down(const Distribution& distribution, Duration unit, std::size_t most) {
    return differences(
        distribution, unit, unit - 1_ns,
        std::min(practical_maximum(distribution) / unit, static_cast<std::int64_t>(most)));
}

Masses convolve(const Masses& a, const Masses& b) {
    Masses sum(a.size() + b.size() - 1);
    for (std::size_t i = 0; i < a.size(); ++i) {
        for (std::size_t j = 0; j < b.size() && a[i] > 0; ++j) {
            sum[i + j] += a[i] * b[j];
        }
    }
    return sum;
}

// A chain that stays put half the time has the same shares and cannot cycle; squaring its matrix
// 50 times takes 2^50 steps.
std::vector<double> long_run_shares(const std::vector<Weights>& transition) {
    const std::size_t states = transition.size();
    std::vector<std::vector<double>> power(states, std::vector<double>(states));
    for (std::size_t from = 0; from < states; ++from) {
        for (std::size_t to = 0; to < states; ++to) {
            power[from][to] = (transition[from].probability(to) + (from == to ? 1 : 0)) / 2;
        }
    }
    for (int squaring = 0; squaring < 50; ++squaring) {
        auto squared = power;
        for (std::size_t from = 0; from < states; ++from) {
            std::vector<double>& row = squared[from];
            std::ranges::fill(row, 0);
            for (std::size_t via = 0; via < states; ++via) {
                std::ranges::transform(
                    row, power[via], row.begin(),
                    [&](double sum, double onward) { return sum + power[from][via] * onward; });
            }
            const double total = std::accumulate(row.begin(), row.end(), 0.0);
            std::ranges::transform(row, row.begin(), [&](double share) { return share / total; });
        }
        power = std::move(squared);
    }
    return power.front();
}

}  // namespace cbsim::analysis
