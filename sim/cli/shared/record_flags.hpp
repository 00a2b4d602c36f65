#pragma once

#include "cbsim/sim/cli/shared/live_target.hpp"
#include "cbsim/sim/study/recording/recorded_scenario.hpp"

namespace cbsim::cli {

/// What `record` and `tune` are told about a program, and how they record it.
class RecordFlags {
public:
    void declare(Flags& flags);

    /// Throws an InputError for a bad value.
    [[nodiscard]] RecordRequest request() const;
    [[nodiscard]] Duration skip() const;

    /// Until the program ends, `target` says to stop, or `longest` is over. Throws an InputError
    /// if there is no task to be had.
    [[nodiscard]] RecordedProgram record(LiveTarget& target, real::RunningProgram& program,
                                         Duration longest = kLongestDuration) const;

private:
    std::vector<std::string> threads_;
    std::vector<std::string> periods_;
    std::vector<std::string> deadlines_;
    std::optional<std::string> skip_;
    std::optional<std::string> min_gap_;
};

}  // namespace cbsim::cli
