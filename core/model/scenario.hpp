#pragma once

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/model/task.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace cbsim {

enum class Metric : std::uint8_t {
    Misses,
    MissRatio,
    Throttles,
    Preemptions,
    Migrations,
    MeanResponse,
    P99Response,
    MaxResponse,
    MaxTardiness,
    MeanLatency,
    P99Latency,
    MaxLatency,
    Overflows,
};

constexpr bool is_time(Metric metric) {
    return metric >= Metric::MeanResponse && metric <= Metric::MaxLatency;
}

/// A count, a ratio or a time, as the metric has it.
using Measurement = std::variant<std::uint64_t, double, Duration>;

/// Bounds, both inclusive, that one task's result must keep to.
struct Expectation {
    TaskId task{};
    Metric metric = Metric::Misses;
    std::optional<Measurement> min;
    std::optional<Measurement> max;
};

/// A scenario with every default filled in.
struct Scenario {
    std::string name;
    std::string description;
    Duration duration;
    std::uint64_t seed = 0;
    Platform platform;
    std::vector<Task> tasks;
    std::vector<Expectation> expectations;
    /// What the file asks for that has no effect.
    std::vector<std::string> warnings;
    std::vector<Resource> resources{};
    /// Those of the warnings that say what was left out or guessed, and bears on the schedule.
    /// With any, nothing is guaranteed.
    std::vector<std::string> omissions{};
    /// Neither the file nor a setting gave the number of CPUs.
    bool assumes_cpus = false;
    /// What the file leaves open and a verdict rests on, each with the way to change it. Each reads
    /// on from "assuming".
    std::vector<std::string> assumptions{};
    /// If neither the file nor a setting gave a duration: the position of the warning that says so.
    std::optional<std::size_t> duration_warning{};
};

}  // namespace cbsim
