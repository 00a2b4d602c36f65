#pragma once

#include "cbsim/sim/engine/dispatch/one_queue.hpp"

namespace cbsim::engine {

/// The ideal dispatch on one CPU, which has no CPU to choose and no weakest task to find.
class OneCpuDispatcher : public OneQueue {
public:
    using OneQueue::OneQueue;

    void rerank(Thread& thread, Rank rank, Instant /*now*/) { set_bar(thread.rank = rank); }

    void dispatch(auto& transitions, Instant now) {
        Cpu& cpu = cpus.front();
        Thread* thread = &take_first_waiting();
        while (has_choosy_tasks() && !thread->own->may_run_on(cpu.id, now))
            [[unlikely]] {
                transitions.turn_away(*thread, cpu.id, now);
                if (!needs_dispatch()) {
                    return;
                }
                thread = &take_first_waiting();
            }
        if (cpu.occupant != nullptr) {
            transitions.preempt(*cpu.occupant, now);
        }
        thread->cpu = &cpu;
        cpu.occupant = thread;
        set_bar(thread->rank);
        transitions.start(*thread, now);
    }
};

}  // namespace cbsim::engine
