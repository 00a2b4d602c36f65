#pragma once

#include "cbsim/sim/engine/dispatch/one_queue.hpp"

namespace cbsim::engine {

/// The domain's CPUs always run the best ranks.
class IdealDispatcher : public OneQueue {
public:
    IdealDispatcher(const CpuList& ids, std::size_t tasks)
        : OneQueue{ids, tasks},
          running_{ids.size(), kStrongestClaim},
          idle_{ids.size()},
          is_large_{ids.size() > kManyCpus} {
        entrants_.reserve(ids.size());
        unseated_.reserve(ids.size());
    }

    void rerank(Entity& entity, Rank rank, Instant /*now*/) {
        if (std::exchange(entity.rank, rank) != rank) {
            occupy(*entity.cpu, entity);
        }
    }

    void vacate(Cpu& cpu) {
        OneQueue::vacate(cpu);
        idle_.add(cpu.position);
    }

    void dispatch(auto& transitions, Instant now) {
        if (!has_choosy_tasks()) [[likely]] {
            Entity& entity = take_first_waiting();
            admit(transitions, entity, cpu_for(entity), now);
            if (!needs_dispatch()) [[likely]] {
                transitions.start(entity, now);
                return;
            }
            add_entrant(entity);
        }
        out_of_line([this, &transitions, now] { dispatch_several(transitions, now); });
    }

private:
    /// None starts until all are known, so that each can have its last CPU if that has come free.
    void dispatch_several(auto& transitions, Instant now) {
        while (needs_dispatch()) {
            Entity& entity = take_first_waiting();
            Cpu& chosen = cpu_for(entity);
            if (Cpu* cpu = has_choosy_tasks() ? accepted_cpu(entity, chosen, now) : &chosen) {
                admit(transitions, entity, *cpu, now);
                add_entrant(entity);
            } else {
                transitions.turn_away(entity, chosen.id, now);
            }
        }
        if (!has_choosy_tasks()) {
            for (Entity* entity : entrants_) {
                trade_for_last_cpu(*entity);
            }
        }
        for (Entity* entity : entrants_) {
            entity->cpu->has_entrant = false;
            transitions.start(*entity, now);
        }
        entrants_.clear();
    }

    /// Its last CPU if that is idle; else the lowest idle one; else that of the weakest running
    /// task, and of equals the last in the file.
    Cpu& cpu_for(const Entity& entity) {
        if (!idle_.any()) {
            return *running_.best().task->cpu;
        }
        Cpu* const lowest = &cpus[idle_.lowest()];
        Cpu* const last = entity.last_cpu != nullptr ? entity.last_cpu : lowest;
        return *either(last->occupant == nullptr, lowest, last);
    }

    /// A task that refuses the chosen CPU gets the easiest to take of those that it accepts.
    /// Null if there is none.
    Cpu* accepted_cpu(const Entity& entity, Cpu& chosen, Instant now) {
        if (entity.policy->may_run_on(chosen.id, now)) {
            return &chosen;
        }
        Cpu* easiest = nullptr;
        Claim weakest = kStrongestClaim;
        for (Cpu& cpu : cpus) {
            const Claim held =
                cpu.occupant != nullptr ? Claim{cpu.occupant->rank, cpu.occupant} : Claim{};
            if (entity.rank < held.rank && weakest < held &&
                entity.policy->may_run_on(cpu.id, now)) {
                weakest = held;
                easiest = &cpu;
            }
        }
        return easiest;
    }

    void admit(auto& transitions, Entity& entity, Cpu& cpu, Instant now) {
        if (Entity* victim = cpu.occupant) {
            transitions.preempt(*victim, now);
        } else {
            idle_.remove(cpu.position);
        }
        occupy(cpu, entity);
    }

    /// The CPU is not among the idle ones.
    void occupy(Cpu& cpu, Entity& entity) {
        entity.cpu = &cpu;
        cpu.occupant = &entity;
        if (is_large_) [[unlikely]] {
            if (idle_.any()) {
                if (!std::exchange(cpu.is_unseated, true)) {
                    unseated_.push_back(&cpu);
                }
                return;
            }
            out_of_line([this] { seat_all(); });
        }
        running_.set(index_of(cpu.seat), {entity.rank, &entity});
        set_bar(either(idle_.any(), running_.best().rank, Rank::none()));
    }

    void seat_all() {
        for (Cpu* cpu : unseated_) {
            cpu->is_unseated = false;
            running_.set(index_of(cpu->seat), {cpu->occupant->rank, cpu->occupant});
        }
        unseated_.clear();
    }

    void add_entrant(Entity& entity) {
        entity.cpu->has_entrant = true;
        entrants_.push_back(&entity);
    }

    /// Swaps with another entrant that was given this one's last CPU and has no claim to it.
    static void trade_for_last_cpu(Entity& entity) {
        const Cpu& last = entity.last_cpu != nullptr ? *entity.last_cpu : *entity.cpu;
        Entity* holder = either(last.has_entrant, &entity, last.occupant);
        if (either(holder == &entity, holder->last_cpu, entity.last_cpu) != entity.last_cpu) {
            std::swap(entity.cpu->occupant, holder->cpu->occupant);
            std::swap(entity.cpu->seat, holder->cpu->seat);
            std::swap(entity.cpu, holder->cpu);
        }
    }

    /// By seat. It is asked only when no CPU is idle, so a task that leaves is not taken out.
    Tournament<Claim, weaker> running_;
    /// Those that were given a CPU at this instant, if there are several, until they start.
    std::vector<Entity*> entrants_;
    /// The CPUs whose occupants are not yet in `running_`.
    std::vector<Cpu*> unseated_;
    CpuSet idle_;
    /// Of so many CPUs one is mostly idle, so it pays to seat tasks only when none is.
    static constexpr std::size_t kManyCpus = 64;
    bool is_large_;
};

}  // namespace cbsim::engine
