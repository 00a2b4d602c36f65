#pragma once

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario_file.hpp"
#include "cbsim/sim/observe/trace_diff.hpp"

namespace cbsim {

struct GoldenCase {
    std::string scenario;
    std::string trace;
};

/// The scenarios that `paths` name or hold, in a fixed order. The trace of NAME.json is
/// NAME.trace.jsonl, or that with .zst or .gz if there is one: beside it, or at the same relative
/// place in `golden_folder`.
std::vector<GoldenCase> find_golden_cases(const std::vector<std::string>& paths,
                                          const std::optional<std::string>& golden_folder,
                                          const std::string& new_suffix = "");

struct TraceChange {
    std::vector<std::string> setup;
    Difference events;

    [[nodiscard]] bool is_empty() const { return setup.empty() && !events.divergence; }
};

TraceChange diff_traces(const std::string& before, const std::string& after, Duration tolerance,
                        const std::function<void(double)>& progress);

struct GoldenResult {
    enum class Status : std::uint8_t { Passed, Written, Failed, Invalid };

    GoldenCase files;
    Status status = Status::Passed;
    /// All but a changed trace: failed expectations, a missing trace, bad input.
    std::vector<std::string> problems;
    std::optional<TraceChange> change;
    /// The trace is older than some settings, and they would now give another.
    bool is_behind = false;
};

struct GoldenOptions {
    /// Write the trace where it is missing or differs, unless an expectation fails.
    bool update = false;
    ReadOptions reading;
    std::vector<Setting> settings;
    std::function<bool(Instant)> keep_going;
};

GoldenResult check_golden(const GoldenCase& files, const GoldenOptions& options);

/// Checks them on this many threads, and calls `take` with each result in their order, on the
/// calling one, until it returns false.
void check_goldens(const std::vector<GoldenCase>& cases, const GoldenOptions& options,
                   std::size_t threads, const std::function<bool(const GoldenResult&)>& take);

}  // namespace cbsim
