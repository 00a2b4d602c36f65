#pragma once

#include "cbsim/core/rules/plan.hpp"

namespace cbsim::test {

/// Holds what the analysis promises to the simulator, and counts what was put to the test.
class Promises {
public:
    /// Empty if a run keeps every guarantee and bound, also under Linux's dispatch where the
    /// analysis vouches for that. Then each task's deadline is set one nanosecond below its longest
    /// response, which the analysis must not guarantee.
    std::optional<std::string> first_broken(const Plan& plan);

    // These count tasks.
    std::uint64_t guarantees = 0;
    std::uint64_t tardy_within_bound = 0;
    /// The bound would not hold without its blocking term.
    std::uint64_t needed_blocking = 0;
    /// Tried with a deadline that a run misses by one nanosecond.
    std::uint64_t sharpened = 0;
};

}  // namespace cbsim::test
