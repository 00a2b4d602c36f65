#pragma once

#include "cbsim/core/jobs/chains.hpp"
#include "cbsim/sim/engine/contexts/inheritance.hpp"
#include "cbsim/sim/engine/cpu.hpp"

namespace cbsim::engine {

/// A waiter's place in a resource's queue: its level, then the order of arrival.
using WaiterPlace = std::pair<Rank, std::uint64_t>;

/// How a thread waits for a lock.
enum class Waiting : std::uint8_t {
    /// It is blocked, or waits for none.
    Asleep,
    /// On its CPU, as on Linux, for as long as the owner runs.
    Spinning,
    /// Awake under bwi, so that the owner can work on any CPU that it gets.
    Lending,
    /// It waited awake, and must now block.
    GivingUp,
};

/// What the other threads can see of one that interacts.
struct SyncState {
    Inheritance inheritance;
    std::vector<Chains::Link> followers;

    std::vector<ResourceId> held{};
    /// An interaction that is not over.
    const Step* in_hand = nullptr;
    /// Of the lock that it gave up to wait on a condition.
    Step relock{StepKind::Lock};
    /// What its step in hand is trying to get, and its place while it is in that queue.
    std::optional<ResourceId> wanted{};
    std::optional<WaiterPlace> place{};
    Waiting waiting = Waiting::Asleep;
    Instant waiting_since{};
    /// Given from when another thread ends its wait until it acts on that.
    std::optional<Instant> roused_at{};
    /// Its wait completed a deadlock, so nothing is passed on through it.
    bool closes_cycle = false;

    /// Under bwi: the waiter on whose context and CPU it works, if it has no CPU of its own.
    const Thread* host = nullptr;
    Cpu* host_cpu = nullptr;

    /// Its last step may have changed who should run, so its next waits for a dispatch.
    bool needs_dispatch = false;
    bool needs_cpu = false;
    /// It keeps its CPU until that dispatch.
    bool is_paused = false;
    /// Another thread has changed any of this, and the engine has not yet updated it.
    bool is_notified = false;
};

inline bool has_cpu(const Thread& thread) {
    return thread.cpu != nullptr || thread.sync->host != nullptr;
}

}  // namespace cbsim::engine
