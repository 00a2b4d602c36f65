#pragma once

#include "cbsim/sim/study/experiment/sweep/columns.hpp"
#include "cbsim/sim/study/experiment/sweep/results.hpp"
#include "cbsim/sim/study/experiment/sweep/study.hpp"

#include <functional>
#include <map>
#include <mutex>

namespace cbsim::sweep {

/// Rows count from 0: the replications of a point, then the last axis's next value.
Scenario scenario_of(const Study& study, std::uint64_t row);

// Lines of CSV, with no line end.

Header header_of(const Study& study);
/// The first warning of each kind among a sweep's rows, from any thread.
class RowWarnings {
public:
    void add(std::uint64_t row, const std::string& warning);
    /// Call once no row is running.
    [[nodiscard]] std::vector<std::string> lines() const;

private:
    struct Kind {
        std::uint64_t first_row = UINT64_MAX;
        std::string text;
        std::uint64_t count = 0;
    };

    std::mutex mutex_;
    std::map<std::string, Kind> kinds_;
};

/// A row that fails says so. Empty if `keep_going` ended its simulation.
std::optional<std::string> run_row(const Study& study, std::uint64_t row,
                                   const std::function<bool(Instant)>& keep_going,
                                   RowWarnings& warnings);

}  // namespace cbsim::sweep
