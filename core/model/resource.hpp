#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

namespace cbsim {

enum class ResourceKind : std::uint8_t { Lock, Semaphore, Condition, Barrier };

/// What a lock does for its holder: nothing, Linux's priority inheritance, POSIX's ceiling, or
/// bandwidth inheritance.
enum class Protocol : std::uint8_t { None, Inherit, Ceiling, Bwi };

/// Something that tasks share, and may have to wait for. Each kind has names of its own.
struct Resource {
    std::string name;
    ResourceKind kind = ResourceKind::Lock;
    Protocol protocol = Protocol::None;
    /// In a scenario, 0 stands for the highest priority of the lock's users.
    int ceiling = 0;
    /// In a plan: how many tasks use it. That many pass a barrier together.
    std::size_t users = 0;
};

}  // namespace cbsim
