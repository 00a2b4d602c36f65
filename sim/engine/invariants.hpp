#pragma once

// What must hold whenever a domain has dispatched. Builds without NDEBUG check it, as they do the
// assertions in Cpu and TimerQueue: that no step is overrun, and that time never goes back.

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

inline void check_invariants([[maybe_unused]] const Cpu& cpu, const Setup& setup) {
    if (cpu.occupant == nullptr) {
        assert(cpu.current == nullptr && cpu.donor == nullptr && "an idle CPU runs nothing");
        return;
    }
    const Thread& occupant = *cpu.occupant;
    const ThreadContexts contexts{*cpu.occupant};
    assert(occupant.cpu == &cpu && "a thread has one CPU, and a CPU one thread");
    assert((cpu.current == &occupant ||
            (cpu.current->cpu == nullptr && cpu.current->sync->host_cpu == &cpu)) &&
           "a lock's owner works on another's CPU only while it has none");
    assert(occupant.awake && !contexts.is_throttled() && "only a thread that could run does");
    assert(cpu.donor == &contexts.donor() && occupant.rank == contexts.rank() &&
           "a CPU charges its thread's most urgent context");
    if ([[maybe_unused]] const ServerState* server = contexts.server()) {
        [[maybe_unused]] const Reservation& own =
            *setup.tasks[index_of(occupant.id)].scheduling.reservation;
        assert(server->budget >= 0_ns - std::max(setup.platform.tick, setup.platform.spin_tick) &&
               "a budget is overrun by a tick at most");
        assert((server->budget <= (own.adaptive ? own.adaptive->max : own.runtime) ||
                occupant.sync != nullptr) &&
               "a budget exceeds the runtime only by inheritance");
    }
}

}  // namespace cbsim::engine
