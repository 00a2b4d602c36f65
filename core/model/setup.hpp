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
    /// It has phases, so it may be awake between jobs.
    bool self_paced = false;
    /// Those of its domain's CPUs that it may run on. Empty for all of them.
    CpuList cpus{};
    /// The names of the tasks whose jobs release its own.
    std::vector<std::string> after{};
};

inline bool is_chained(const PlacedTask& task) { return !task.after.empty(); }
inline bool is_released_by_clock(const PlacedTask& task) {
    return !task.self_paced && !is_chained(task);
}

/// The kernel that a real run was made on.
struct RealKernel {
    /// "linux" or "vm".
    std::string backend;
    std::string release;
    /// Without them, the events are those of jobs alone.
    bool has_switches = false;
};

/// What a reader of events must know about their run. It is a trace's first line.
struct Setup {
    std::string name;
    Duration duration;
    std::uint64_t seed = 0;
    Platform platform;
    std::vector<CpuList> domains;
    std::vector<PlacedTask> tasks;
    /// Empty for a simulation.
    std::optional<RealKernel> kernel;
    std::vector<Resource> resources{};
};

}  // namespace cbsim
