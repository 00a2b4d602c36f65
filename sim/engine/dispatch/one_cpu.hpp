#pragma once

#include "cbsim/sim/engine/dispatch/one_queue.hpp"

namespace cbsim::engine {

/// The ideal dispatch on one CPU, which has no CPU to choose and no weakest task to find.
class OneCpuDispatcher : public OneQueue {
public:
    using OneQueue::OneQueue;

    void rerank(Entity& entity, Rank rank, Instant /*now*/) { set_bar(entity.rank = rank); }

    void dispatch(auto& transitions, Instant now) {
        Cpu& cpu = cpus.front();
        Entity* entity = &take_first_waiting();
        while (has_choosy_tasks() && !entity->policy->may_run_on(cpu.id, now))
            [[unlikely]] {
                transitions.turn_away(*entity, cpu.id, now);
                if (!needs_dispatch()) {
                    return;
                }
                entity = &take_first_waiting();
            }
        if (cpu.occupant != nullptr) {
            transitions.preempt(*cpu.occupant, now);
        }
        entity->cpu = &cpu;
        cpu.occupant = entity;
        set_bar(entity->rank);
        transitions.start(*entity, now);
    }
};

}  // namespace cbsim::engine
