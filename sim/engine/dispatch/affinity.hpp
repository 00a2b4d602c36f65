#pragma once

#include "cbsim/sim/engine/dispatch/pool.hpp"

namespace cbsim::engine {

/// Ideal dispatch where some task has a mask. No running task is moved to make room for another.
class AffinityDispatcher : public PooledDomain {
public:
    AffinityDispatcher(const CpuList& ids, std::size_t tasks) : PooledDomain{ids, tasks} {}

    void add(const Entity& /*entity*/, const PlacedTask& task, CpuId /*first*/) {
        add_member(task);
    }

    static void place_waker(const Entity& /*entity*/, Rank /*before*/, const Context& /*context*/) {
    }
    void enqueue(Entity& entity, Rank rank, Arrival /*why*/, Instant /*now*/) {
        entity.rank = rank;
        join_pool(entity);
    }
    void dequeue(const Entity& entity) { leave_pool(entity); }
    static void rerank(Entity& entity, Rank rank, Instant /*now*/) { entity.rank = rank; }
    static void vacate(Cpu& cpu) { cpu.occupant = nullptr; }

    [[nodiscard]] bool needs_dispatch() const { return !is_pool_empty(); }
    void dispatch(auto& transitions, Instant now) {
        serve_pool(transitions, now);
        start_entrants(transitions, now);
    }
};

}  // namespace cbsim::engine
