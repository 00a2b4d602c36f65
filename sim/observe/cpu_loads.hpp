#pragma once

#include "cbsim/sim/observe/summary.hpp"

#include <algorithm>

namespace cbsim {

struct CpuLoad {
    CpuId cpu{};
    Duration busy;
    Bandwidth share;
};

/// Empty if the run did not observe them. Summary's own member is a plain list, as programs rely on
/// that, so reports read it only through this.
inline std::optional<std::vector<CpuLoad>> cpu_loads(const Summary& summary) {
    std::vector<CpuLoad> loads;
    for (const Duration busy : summary.cpu_busy) {
        loads.push_back(
            {id_at<CpuId>(loads.size()), busy, {busy, std::max(summary.elapsed, 1_ns)}});
    }
    return loads.empty() ? std::nullopt : std::optional{loads};
}

}  // namespace cbsim
