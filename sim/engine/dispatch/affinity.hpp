#pragma once

#include "cbsim/sim/engine/dispatch/pool.hpp"

namespace cbsim::engine {

/// Ideal dispatch where some task has a mask. No running task is moved to make room for another.
class AffinityDispatcher : public PooledDomain {
public:
    AffinityDispatcher(const CpuList& ids, std::size_t tasks) : PooledDomain{ids, tasks} {}

    void add(const Thread& /*thread*/, const PlacedTask& task, CpuId /*first*/) {
        add_member(task);
    }

    void enqueue(Thread& thread, Rank rank, Arrival /*why*/, Instant /*now*/) {
        thread.rank = rank;
        join_pool(thread);
    }
    void dequeue(const Thread& thread) { leave_pool(thread); }
    static void rerank(Thread& thread, Rank rank, Instant /*now*/) { thread.rank = rank; }
    static void vacate(Cpu& cpu) { cpu.occupant = nullptr; }

    [[nodiscard]] bool needs_dispatch() const { return !is_pool_empty(); }
    void dispatch(auto& transitions, Instant now) {
        serve_pool(transitions, now);
        start_entrants(transitions, now);
    }
};

}  // namespace cbsim::engine
