#pragma once

#include <optional>
#include <string>

namespace cbsim {

/// Estimates how long work will still take, and gives no estimate until its pace has settled.
class TimeLeft {
public:
    /// `seconds` is from any fixed start, and `done` from 0 to 1. A smaller `done` than the last
    /// starts a new piece of work. Returns the seconds left.
    std::optional<double> update(double seconds, double done);

private:
    struct Sample {
        double seconds = 0;
        double done = 0;
    };

    /// The first progress. The time before it went on setting up, so it is left out of the pace.
    std::optional<Sample> first_;
    /// The start of the stretch whose pace will next be compared with the pace before it.
    Sample mark_;
    double last_done_ = 0;
    bool is_settled_ = false;
};

/// As coarse as an estimate deserves: "8 s", "45 s", "12 min", "3 h", "5 days".
std::string rough_time(double seconds);

}  // namespace cbsim
