#pragma once

#include "cbsim/sim/linux/host/system.hpp"

namespace cbsim::real {

/// Reads another program's thread from /proc. It stays bound to that thread if its id is reused.
class ThreadProbe {
public:
    struct Sample {
        Duration at;
        bool asleep = false;
        /// Exact while it is asleep, and up to a tick old otherwise.
        Duration cpu_time;
        /// How often it has been given a CPU.
        long long turns = 0;
    };

    explicit ThreadProbe(Tid thread);

    /// Empty once the thread has ended.
    [[nodiscard]] std::optional<Sample> sample() const;

private:
    Descriptor stat_;
    Descriptor schedstat_;
};

}  // namespace cbsim::real
