#pragma once

#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/dispatch/run_queue.hpp"

namespace cbsim::engine {

/// The ideal dispatch on one CPU, which has no CPU to choose and no weakest task to find.
class OneCpuDispatcher : public Domain {
public:
    OneCpuDispatcher(const CpuList& ids, std::size_t tasks) : Domain{ids}, waiting_{tasks} {}

    void add(const Entity& entity, const PlacedTask& /*task*/, CpuId /*first*/) {
        has_choosy_tasks_ |= entity.policy->avoids_cpus();
    }

    static void place_waker(const Entity& /*entity*/, Rank /*before*/, const Context& /*context*/) {
    }
    void enqueue(Entity& entity, Rank rank, Arrival /*why*/, Instant /*now*/) {
        entity.rank = rank;
        waiting_.add({rank, &entity});
    }
    void dequeue(const Entity& entity) { waiting_.remove(entity); }
    void rerank(Entity& entity, Rank rank, Instant /*now*/) { bar_ = entity.rank = rank; }

    void vacate(Cpu& cpu) {
        cpu.occupant = nullptr;
        bar_ = Rank::none();
    }

    [[nodiscard]] bool needs_dispatch() const { return waiting_.first().rank < bar_; }

    void dispatch(auto& transitions, Instant now) {
        Cpu& cpu = cpus.front();
        Entity* entity = &waiting_.take_first();
        while (has_choosy_tasks_ && !entity->policy->may_run_on(cpu.id, now))
            [[unlikely]] {
                transitions.turn_away(*entity, cpu.id, now);
                if (!needs_dispatch()) {
                    return;
                }
                entity = &waiting_.take_first();
            }
        if (cpu.occupant != nullptr) {
            transitions.preempt(*cpu.occupant, now);
        }
        entity->cpu = &cpu;
        cpu.occupant = entity;
        bar_ = entity->rank;
        transitions.start(*entity, now);
    }

private:
    WaitingTasks waiting_;
    /// The running task's rank. On a tie it keeps the CPU.
    Rank bar_ = Rank::none();
    bool has_choosy_tasks_ = false;
};

}  // namespace cbsim::engine
