#pragma once

// The results file: the leading columns, one for each axis, then the results. docs/experiments.md
// describes each. A later version may only add results, after these.

#include "cbsim/core/text/names.hpp"

#include <span>

namespace cbsim::sweep {

/// Starts every fingerprint, and is the file format's version.
inline constexpr std::string_view kFormatTag = "v1-";

inline constexpr auto kLeadingColumns = words("study", "row", "rows");

enum class Column : std::uint8_t {
    Replication,
    Seed,
    Status,
    Load,
    Admitted,
    Schedulable,
    Released,
    Finished,
    Misses,
    MaxResponse,
    MaxTardiness,
    Preemptions,
    Migrations,
    Throttles,
    Message,
    MeanLatency,
    MaxLatency,
    Overflows,
};

inline constexpr auto kResultColumns =
    words("replication", "run_seed", "status", "load", "admitted", "schedulable", "released",
          "finished", "misses", "max_response_ns", "max_tardiness_ns", "preemptions", "migrations",
          "throttles", "message", "mean_latency_ns", "max_latency_ns", "overflows");

/// Only a study of tasks with `after` has the last three.
constexpr std::span<const std::string_view> result_columns(bool has_chains) {
    return std::span{kResultColumns}.first(has_chains ? kResultColumns.size()
                                                      : index_of(Column::MeanLatency));
}

}  // namespace cbsim::sweep
