#include "cbsim/core/model/distribution.hpp"

#include <algorithm>
#include <numeric>

namespace cbsim {
namespace {

Bounds between(Duration shortest, Duration longest) { return {shortest, longest, longest}; }

Bounds bounds(Duration fixed) { return between(fixed, fixed); }
Bounds bounds(const Uniform& d) { return between(d.min, d.max); }
Bounds bounds(const Beta& d) { return between(d.min, d.max); }
Bounds bounds(const Normal& d) { return {d.min, d.max, d.max.value_or(d.mean)}; }
Bounds bounds(const Exponential& d) { return {d.min, d.max, d.max.value_or(d.mean)}; }

Bounds bounds(const Replay& d) {
    const auto [shortest, longest] = std::ranges::minmax(*d.values);
    return between(shortest, longest);
}

Bounds bounds(const Pmf& d) {
    Bounds all = kEmptyBounds;
    for (std::size_t i = 0; i < d.values.size(); ++i) {
        if (d.weights.probability(i) > 0) {
            all = either(all, bounds(d.values[i]));
        }
    }
    return all;
}

Bounds bounds(const Markov& d) {
    Bounds all = kEmptyBounds;
    for (const Distribution& state : d.states) {
        all = either(all, bounds_of(state));
    }
    return all;
}

}  // namespace

Weights::Weights(const std::vector<double>& weights) : cumulative_(weights.size()) {
    std::partial_sum(weights.begin(), weights.end(), cumulative_.begin());
    const double total = cumulative_.back();
    for (double& sum : cumulative_) {
        sum /= total;
    }
}

double Weights::probability(std::size_t outcome) const {
    return cumulative_[outcome] - (outcome == 0 ? 0 : cumulative_[outcome - 1]);
}

std::size_t Weights::select(double draw) const {
    return static_cast<std::size_t>(std::ranges::upper_bound(cumulative_, draw) -
                                    cumulative_.begin());
}

Bounds bounds_of(const Distribution& distribution) {
    return std::visit([](const auto& kind) { return bounds(kind); }, distribution);
}

Bounds either(const Bounds& a, const Bounds& b) {
    return {.shortest = std::min(a.shortest, b.shortest),
            .longest = a.longest && b.longest ? std::max(a.longest, b.longest) : std::nullopt,
            .planned = std::max(a.planned, b.planned)};
}

}  // namespace cbsim
