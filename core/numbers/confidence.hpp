#pragma once

#include <algorithm>
#include <cmath>

namespace cbsim {

struct Interval {
    double low = 0;
    double high = 1;
};

/// Wilson's 95% interval for a share that was seen in this many independent trials.
inline Interval wilson_interval(double share, double trials) {
    constexpr double kZ = 1.959963984540054;
    const double pull = kZ * kZ / trials;
    const double centre = (share + pull / 2) / (1 + pull);
    const double half = std::sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull);
    return {std::clamp(centre - half, 0.0, share), std::clamp(centre + half, share, 1.0)};
}

}  // namespace cbsim
