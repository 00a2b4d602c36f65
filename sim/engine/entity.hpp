#pragma once

#include "cbsim/sim/engine/classes/class_factory.hpp"
#include "cbsim/sim/engine/event_queue.hpp"
#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

struct Entity;

/// A slot among a domain's running tasks. Each of its CPUs holds one.
enum class Seat : std::uint32_t {};

struct Cpu {
    Entity* occupant = nullptr;
    CpuId id{};
    Seat seat{};
    /// Within its domain.
    std::uint32_t position = 0;
    /// Its occupant is among the domain's entrants.
    bool has_entrant = false;
    /// It is among the domain's unseated.
    bool is_unseated = false;
    /// When its occupant next needs attention.
    Instant due;
};

/// CPUs that are scheduled together. Each kind of dispatcher derives from it.
struct Domain {
    explicit Domain(const CpuList& ids) {
        for (const CpuId id : ids) {
            const auto position = static_cast<std::uint32_t>(cpus.size());
            cpus.push_back({.id = id, .seat = id_at<Seat>(position), .position = position});
        }
    }

    static constexpr bool kPlacesWakers = false;

    std::vector<Cpu> cpus;
};

/// A task, and where the dispatcher has it. All lie in one array, in file order.
struct alignas(kCacheLine) Entity {
    Domain* domain = nullptr;
    /// Null unless it runs.
    Cpu* cpu = nullptr;
    Cpu* last_cpu = nullptr;
    /// As it stands among its domain's waiting or running tasks.
    Rank rank;
    TaskId id{};
    /// Within its domain.
    std::uint32_t position = 0;
    Instant charged_to;
    /// Its next release, wake-up or alarm.
    Instant due;
    EventQueue::Timer tag = 0;
    ThreadState state;
    /// Both its class and its script are.
    bool is_usual = false;
    /// It has a Party, which need not always be wrapped.
    bool may_unwrap = false;
    AnyClass policy;
    Mostly<Script, ReleasedJobs> script;
    Tally tally;
};

}  // namespace cbsim::engine
