#pragma once

// The density test (Goossens, Funk and Baruah, 2003): global EDF on M CPUs meets every deadline if
//     sum(density) <= M - (M - 1) max(density).
// Sufficient only. It needs nothing but each task's share, so it holds for any CBS.

#include "cbsim/core/analysis/sporadic.hpp"

#include <vector>

namespace cbsim::analysis {

inline bool gfb(std::vector<Bandwidth> densities, std::size_t cpus) {
    if (!densities.empty()) {
        densities.insert(densities.end(), cpus - 1, std::ranges::max(densities));
    }
    return fits(densities, cpus);
}

}  // namespace cbsim::analysis
