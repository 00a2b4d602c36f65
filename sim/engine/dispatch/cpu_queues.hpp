#pragma once

#include "cbsim/sim/engine/dispatch/pool.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <array>

namespace cbsim::engine {

/// A queue for each CPU of its deadline, fifo and rr tasks, and the search for a better one. A
/// task's *level* is its deadline or its priority; equals stand in the order of joining.
class CpuQueues : public PooledDomain {
protected:
    CpuQueues(const CpuList& ids, std::size_t tasks)
        : PooledDomain{ids, tasks},
          queues_(ids.size()),
          tops_{ids.size(), Rank{}},
          offers_{{{ids.size(), Rank::none()}, {ids.size(), Rank::none()}}} {
        for (const Cpu& cpu : cpus) {
            tops_.set(cpu.position, Rank::none());
        }
        standings_.reserve(tasks);
    }

    struct Standing {
        /// Whose queue it is on, or was on last.
        Cpu* cpu;
        const Scheduling* scheduling;
        bool is_other;
        bool may_move;
        Place place;
    };

    void add_standing(const PlacedTask& task, Cpu& first) {
        add_member(task);
        standings_.push_back({&first, &task.scheduling, task.scheduling.policy == Policy::Other,
                              (task.cpus.empty() ? cpus.size() : task.cpus.size()) > 1 &&
                                  task.scheduling.policy != Policy::Other});
    }
    Standing& standing(const Entity& entity) { return standings_[entity.position]; }

    void go_to_tail(Entity& entity) {
        standing(entity).place = {entity.rank.level(), ++joined_, &entity};
    }
    void go_to_head(Entity& entity) { standing(entity).place.order *= -1; }

    void wait_on_cpu(const Entity& entity) {
        const Standing& own = standing(entity);
        Waiting& waiting = queues_[own.cpu->position];
        join(own.may_move ? waiting.movable[own.place.rank.is_deadline()] : waiting.pinned,
             own.place);
        waiting.first =
            waiting.first == nullptr || own.place < *waiting.first ? &own.place : waiting.first;
        note_change(own);
    }

    void stop_waiting(const Entity& entity) {
        leave_queue(entity);
        const Standing& own = standing(entity);
        Waiting& waiting = queues_[own.cpu->position];
        const Place* movable =
            waiting.movable[1].first() ? waiting.movable[1].first() : waiting.movable[0].first();
        const Place* pinned = waiting.pinned.first();
        waiting.first = pinned && (!movable || *pinned < *movable) ? pinned : movable;
        note_change(own);
    }

    /// The real-time task that has the CPU, or null.
    static Entity* current(const Cpu& cpu) {
        return cpu.occupant && !cpu.occupant->rank.is_background() ? cpu.occupant : nullptr;
    }
    [[nodiscard]] static Rank current_level(const Cpu& cpu) {
        return current(cpu) ? cpu.occupant->rank.level() : Rank::none();
    }

    /// The best level on the CPU, running or waiting.
    [[nodiscard]] Rank top(const Cpu& cpu) const { return tops_.at(cpu.position); }
    void update_top(const Cpu& cpu) {
        const Place* first = first_waiting(cpu);
        tops_.set(cpu.position, std::min(current_level(cpu), first ? first->rank : Rank::none()));
    }

    [[nodiscard]] const Place* first_waiting(const Cpu& cpu) const {
        return queues_[cpu.position].first;
    }

    /// The first waiting task that may move, of the deadline tasks or of the others. Null if there
    /// is none.
    [[nodiscard]] Entity* first_movable(const Cpu& cpu, bool of_deadlines) const {
        const Place* first = queues_[cpu.position].movable[of_deadlines].first();
        return first != nullptr ? first->task : nullptr;
    }

    Entity* first_movable_to(const Cpu& destination, const Cpu& cpu, bool of_deadlines) {
        return first_allowed(queues_[cpu.position].movable[of_deadlines], destination);
    }

    /// The first CPU from this position on where such a task of a better level waits, or null.
    Cpu* next_offer(std::size_t position, bool of_deadlines, Rank level) {
        position =
            offers_[of_deadlines].first_from(position, [&](Rank offer) { return offer < level; });
        return position != kNoSlot ? &cpus[position] : nullptr;
    }

    /// Where a task of this level would come first. Null if nowhere.
    Cpu* better_cpu(const Entity& entity, Rank level, Instant now) {
        if (tops_.best() <= level) {
            return nullptr;
        }
        Cpu* found = level.is_deadline() ? later_cpu(entity) : lowest_cpu(entity, now);
        return found && level < top(*found) ? found : nullptr;
    }

private:
    struct Waiting {
        /// Of the others, and of the deadline tasks.
        std::array<PlaceHeap, 2> movable;
        PlaceHeap pinned;
        /// Of all three.
        const Place* first = nullptr;
    };

    static Rank earlier(Rank a, Rank b) { return Rank::from_key(std::min(a.key(), b.key())); }
    static Rank later(Rank a, Rank b) { return Rank::from_key(std::max(a.key(), b.key())); }

    void note_change(const Standing& own) {
        update_top(*own.cpu);
        if (own.may_move) {
            const bool is_deadline = own.place.rank.is_deadline();
            const Place* first = queues_[own.cpu->position].movable[is_deadline].first();
            offers_[is_deadline].set(own.cpu->position, first ? first->rank : Rank::none());
        }
    }

    // Among equals the kernel prefers the task's own CPU, and then goes round by a rule that cannot
    // be predicted. Here it is the next.
    Cpu& nth_from_own(const Entity& entity, std::size_t steps) {
        const std::size_t position = standing(entity).cpu->position + steps;
        return cpus[position < cpus.size() ? position : position - cpus.size()];
    }

    /// find_later_rq: an allowed CPU with no deadline task, whatever else it runs. If there is
    /// none, the one CPU of the domain whose earliest deadline is the latest, if that is allowed.
    Cpu* later_cpu(const Entity& entity) {
        const Rank least = std::min(tops_.best(), Rank::above_priorities());
        const auto is_as_late = [&](Rank top) { return top >= least; };
        const std::size_t ahead = tops_.first_from(standing(entity).cpu->position, is_as_late);
        Cpu& nearest = cpus[ahead != kNoSlot ? ahead : tops_.first_from(0, is_as_late)];
        return allows(entity, nearest) ? &nearest
                                       : rarely([&] { return later_cpu_in_mask(entity); });
    }

    Cpu* later_cpu_in_mask(const Entity& entity) {
        Cpu* latest = nullptr;
        for (std::size_t steps = 0; steps < cpus.size(); ++steps) {
            Cpu& cpu = nth_from_own(entity, steps);
            if (!top(cpu).is_deadline()) {
                if (allows(entity, cpu)) {
                    return &cpu;
                }
            } else if (latest == nullptr || top(*latest) < top(cpu)) {
                latest = &cpu;
            }
        }
        return latest && allows(entity, *latest) ? latest : nullptr;
    }

    /// find_lowest_rq: the allowed CPU whose highest priority is the lowest.
    Cpu* lowest_cpu(const Entity& entity, Instant now) {
        Cpu* lowest = nullptr;
        for (std::size_t steps = 0; steps < cpus.size(); ++steps) {
            Cpu& cpu = nth_from_own(entity, steps);
            if ((lowest == nullptr || top(*lowest) < top(cpu)) && allows(entity, cpu) &&
                entity.policy->may_run_on(cpu.id, now)) {
                lowest = &cpu;
            }
        }
        return lowest;
    }

    // By the CPU's position, and by the task's.
    std::vector<Waiting> queues_;
    Tournament<Rank, later> tops_;
    /// The level of the first movable task, as in `Waiting`.
    std::array<Tournament<Rank, earlier>, 2> offers_;
    std::vector<Standing> standings_;
    std::int64_t joined_ = 0;
};

}  // namespace cbsim::engine
