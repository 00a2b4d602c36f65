#pragma once

// What the titles of a table of tasks mean.

#include "cbsim/core/model/time.hpp"

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace cbsim::table {

/// The times come first, and of them those that must be above 0.
enum class Meaning : std::uint8_t {
    Exec,
    Period,
    Deadline,
    Runtime,
    ServerPeriod,
    ServerDeadline,
    Offset,
    Jitter,
    BestCase,
    Name,
    Policy,
    Priority,
    Cpu,
    CpuList,
    Count,
    Reclaim,
};

struct Column {
    std::string title;
    /// Empty if the column is not read.
    std::optional<Meaning> meaning;
    std::optional<Duration> unit;
};

std::vector<Column> read_columns(std::span<const std::string> titles);

/// What it does to a verdict that a cell is not read.
enum class Bearing : std::uint8_t { None, Unknown, OnSchedule };

Bearing bearing_of(const Column& unread, const std::string& cell);

}  // namespace cbsim::table
