#pragma once

#include "cbsim/sim/engine/classes/class_factory.hpp"
#include "cbsim/sim/engine/event_queue.hpp"
#include "cbsim/sim/engine/run_queue.hpp"
#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

struct Domain;
struct Entity;

struct Cpu {
    Entity* occupant = nullptr;
    CpuId id{};
    Seat seat{};
    /// When its occupant next needs attention.
    Instant due;
};

/// A task, and where the dispatcher has it.
struct Entity {
    Domain* domain = nullptr;
    /// As it stands among its domain's waiting or running tasks.
    Claim claim;
    /// Null unless it runs.
    Cpu* cpu = nullptr;
    Cpu* last_cpu = nullptr;
    TaskId id{};
    bool waiting = false;
    /// It is one of several that were given a CPU at this instant, and has not started yet.
    bool entering = false;
    Instant charged_to;
    /// Its next release, wake-up or alarm.
    Instant due;
    EventQueue::Timer tag = 0;
    AnyClass policy;
    Thread thread;
    Tally tally;
};

struct Domain {
    WaitingTasks waiting;
    Seats seats;
    /// By seat.
    std::vector<Cpu> cpus;
    /// In file order.
    std::vector<Entity*> members;
    bool has_choosy_tasks = false;

    /// On a tie a running task keeps its CPU.
    [[nodiscard]] bool needs_dispatch() const {
        return waiting.first().rank < seats.weakest_rank();
    }

    Entity& take_first_waiting() {
        Entity& entity = *members[waiting.first().tie_break];
        waiting.remove_first();
        entity.waiting = false;
        return entity;
    }

    /// Its last CPU if that is idle; otherwise the easiest to take.
    Cpu& cpu_for(const Entity& entity) {
        Cpu* last = entity.last_cpu;
        return last != nullptr && last->occupant == nullptr ? *last
                                                            : cpus[index_of(seats.weakest_seat())];
    }

    void occupy(Cpu& cpu, Entity& entity) {
        entity.cpu = &cpu;
        cpu.occupant = &entity;
        seats.set(cpu.seat, entity.claim);
    }

    void vacate(Cpu& cpu) {
        cpu.occupant = nullptr;
        seats.clear(cpu.seat);
    }

    /// Swaps with another entrant that was given this one's last CPU and has no claim to it.
    void trade_for_last_cpu(Entity& entity) {
        Entity* holder = entity.last_cpu != nullptr ? entity.last_cpu->occupant : nullptr;
        if (holder != nullptr && holder->entering && holder->last_cpu != entity.last_cpu) {
            occupy(*entity.cpu, *holder);
            occupy(*entity.last_cpu, entity);
        }
    }

    /// For a task that does not run: it waits if, and only if, it could run.
    [[gnu::always_inline]] void requeue(Entity& entity, bool could_run, Rank rank) {
        if (entity.waiting) [[unlikely]] {
            if (could_run && entity.claim.rank == rank) {
                return;
            }
            waiting.remove(entity.claim.tie_break);
        }
        entity.waiting = could_run;
        if (could_run) {
            entity.claim.rank = rank;
            waiting.add(entity.claim);
        }
    }
};

}  // namespace cbsim::engine
