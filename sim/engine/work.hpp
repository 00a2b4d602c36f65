#pragma once

#include "cbsim/core/model/time.hpp"

namespace cbsim::engine {

/// What a thread has to do. How long that takes is for a CPU to say.
class Work {
public:
    constexpr Work() = default;

    /// A scenario gives work as the time that it takes at full speed.
    static constexpr Work at_full_speed(Duration time) { return Work{time}; }

    friend constexpr bool operator==(Work, Work) = default;
    friend constexpr bool operator<(Work a, Work b) { return a.time_ < b.time_; }
    friend constexpr Work operator-(Work a, Work b) { return Work{a.time_ - b.time_}; }
    /// It saturates, so that no number of overheads can overflow.
    friend constexpr Work operator+(Work a, Work b) {
        return Work{a.time_ + b.time_ < kLongestDuration * 2 ? a.time_ + b.time_
                                                             : kLongestDuration * 2};
    }

private:
    friend class Cpu;

    constexpr explicit Work(Duration time) : time_{time} {}

    Duration time_;
};

inline constexpr Work kNoWork{};

}  // namespace cbsim::engine
