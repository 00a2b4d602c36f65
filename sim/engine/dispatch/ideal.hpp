#pragma once

#include "cbsim/sim/engine/dispatch/one_queue.hpp"

namespace cbsim::engine {

/// The domain's CPUs always run the best ranks.
class IdealDispatcher : public OneQueue {
public:
    IdealDispatcher(const CpuList& ids, std::size_t tasks)
        : OneQueue{ids, tasks}, running_{ids.size(), kStrongestClaim}, idle_{ids.size()} {
        entrants_.reserve(ids.size());
    }

    void rerank(Thread& thread, Rank rank, Instant /*now*/) {
        if (std::exchange(thread.rank, rank) != rank) {
            occupy(*thread.cpu, thread);
        }
    }

    void vacate(Cpu& cpu) {
        OneQueue::vacate(cpu);
        idle_.add(cpu.position);
    }

    void dispatch(auto& transitions, Instant now) {
        if (!has_choosy_tasks()) [[likely]] {
            Thread& thread = take_first_waiting();
            admit(transitions, thread, cpu_for(thread), now);
            if (!needs_dispatch()) [[likely]] {
                transitions.start(thread, now);
                return;
            }
            add_entrant(thread);
        }
        out_of_line([this, &transitions, now] { dispatch_several(transitions, now); });
    }

private:
    /// None starts until all are known, so that each can have its last CPU if that has come free.
    void dispatch_several(auto& transitions, Instant now) {
        while (needs_dispatch()) {
            Thread& thread = take_first_waiting();
            Cpu& chosen = cpu_for(thread);
            if (Cpu* cpu = has_choosy_tasks() ? accepted_cpu(thread, chosen, now) : &chosen) {
                admit(transitions, thread, *cpu, now);
                add_entrant(thread);
            } else {
                transitions.turn_away(thread, chosen.id, now);
            }
        }
        if (!has_choosy_tasks()) {
            for (Thread* thread : entrants_) {
                trade_for_last_cpu(*thread);
            }
        }
        for (Thread* thread : entrants_) {
            thread->cpu->has_entrant = false;
            transitions.start(*thread, now);
        }
        entrants_.clear();
    }

    /// Its last CPU if that is idle; else the lowest idle one; else that of the weakest running
    /// task, and of equals the last in the file.
    Cpu& cpu_for(const Thread& thread) {
        if (!idle_.any()) {
            return *running_.best().thread->cpu;
        }
        Cpu* const lowest = &cpus[idle_.lowest()];
        Cpu* const last = thread.last_cpu != nullptr ? thread.last_cpu : lowest;
        return *either(last->occupant == nullptr, lowest, last);
    }

    /// A task that refuses the chosen CPU gets the easiest to take of those that it accepts.
    /// Null if there is none.
    Cpu* accepted_cpu(const Thread& thread, Cpu& chosen, Instant now) {
        if (thread.own->may_run_on(chosen.id, now)) {
            return &chosen;
        }
        Cpu* easiest = nullptr;
        Claim weakest = kStrongestClaim;
        for (Cpu& cpu : cpus) {
            const Claim held =
                cpu.occupant != nullptr ? Claim{cpu.occupant->rank, cpu.occupant} : Claim{};
            if (thread.rank < held.rank && weakest < held && thread.own->may_run_on(cpu.id, now)) {
                weakest = held;
                easiest = &cpu;
            }
        }
        return easiest;
    }

    void admit(auto& transitions, Thread& thread, Cpu& cpu, Instant now) {
        if (Thread* victim = cpu.occupant) {
            transitions.preempt(*victim, now);
        } else {
            idle_.remove(cpu.position);
        }
        occupy(cpu, thread);
    }

    /// The CPU is not among the idle ones.
    void occupy(Cpu& cpu, Thread& thread) {
        thread.cpu = &cpu;
        cpu.occupant = &thread;
        running_.set(cpu.slot, {thread.rank, &thread});
        set_bar(either(idle_.any(), running_.best().rank, Rank::none()));
    }

    void add_entrant(Thread& thread) {
        thread.cpu->has_entrant = true;
        entrants_.push_back(&thread);
    }

    /// Swaps with another entrant that was given this one's last CPU and has no claim to it.
    static void trade_for_last_cpu(Thread& thread) {
        const Cpu& last = thread.last_cpu != nullptr ? *thread.last_cpu : *thread.cpu;
        Thread* rival = either(last.has_entrant, &thread, last.occupant);
        if (either(rival == &thread, rival->last_cpu, thread.last_cpu) != thread.last_cpu) {
            std::swap(thread.cpu->occupant, rival->cpu->occupant);
            std::swap(thread.cpu->slot, rival->cpu->slot);
            std::swap(thread.cpu, rival->cpu);
        }
    }

    /// By slot. It is asked only when no CPU is idle, so a task that leaves is not taken out.
    Tournament<Claim, weaker> running_;
    /// Those that were given a CPU at this instant, if there are several, until they start.
    std::vector<Thread*> entrants_;
    CpuSet idle_;
};

}  // namespace cbsim::engine
