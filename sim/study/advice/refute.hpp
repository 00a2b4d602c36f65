#pragma once

#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/core/model/event.hpp"

#include <functional>

namespace cbsim {

struct OverloadedReservation {
    TaskId task{};
    /// As a share of a CPU.
    double mean_demand = 0;
};
struct OverloadedDomain {
    DomainId domain{};
};
/// More work on average than there is time for.
using MeanOverload = std::variant<OverloadedReservation, OverloadedDomain>;

/// Why a miss is certain, or where one was seen.
struct Refutation {
    /// By task.
    std::vector<bool> misses;
    /// The end of the job with the first missed deadline, in a run with the scenario's own seed.
    std::optional<Event> witness;
    /// Given if no simulation showed a miss.
    std::optional<MeanOverload> overload;
};

/// Searches by a short simulation, which may go past the scenario's duration. Empty if that shows
/// no miss, and no overload makes one certain.
std::optional<Refutation> refute(const Plan& plan);

/// For RunOptions::keep_going. It ends a run after about this many scheduling instants.
std::function<bool(Instant)> work_limit(std::uint64_t instants);

}  // namespace cbsim
