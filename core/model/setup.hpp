#pragma once

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace cbsim {

struct PlacedTask {
    std::string name;
    Scheduling scheduling;
    DomainId domain{};
    /// The share of a CPU that placement counted for it: its reservation, or else its demand.
    Bandwidth load;
    /// The time between releases, if it is a constant.
    std::optional<Duration> period;
    /// The jobs' relative deadline.
    std::optional<Duration> deadline;
};

/// What a reader of events must know about their run. It is a trace's first line.
struct Setup {
    std::string name;
    Duration duration;
    std::uint64_t seed = 0;
    Platform platform;
    std::vector<CpuList> domains;
    std::vector<PlacedTask> tasks;
};

}  // namespace cbsim
