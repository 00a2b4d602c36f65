#pragma once

#include "cbsim/sim/engine/dispatch/pool.hpp"

namespace cbsim::engine {

/// A queue for each CPU of its deadline, fifo and rr tasks, and the search for a better one. A
/// task's *level* is its deadline or its priority; equals stand in the order of joining.
class CpuQueues : public PooledDomain {
protected:
    CpuQueues(const CpuList& ids, std::size_t tasks)
        : PooledDomain{ids, tasks}, queues_(ids.size()), tops_(ids.size(), Rank::none()) {
        standings_.reserve(tasks);
    }

    struct Standing {
        /// Whose queue it is on, or was on last.
        Cpu* cpu;
        const Scheduling* scheduling;
        bool may_move;
        Place place;
    };

    void add_standing(const PlacedTask& task, Cpu& first) {
        add_member(task);
        standings_.push_back({&first, &task.scheduling,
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
        join(own.may_move ? waiting.movable : waiting.pinned, own.place);
        update_top(*own.cpu);
    }
    void stop_waiting(const Entity& entity) {
        leave_queue(entity);
        update_top(*standing(entity).cpu);
    }

    /// The real-time task that has the CPU, or null.
    static Entity* current(const Cpu& cpu) {
        return cpu.occupant && !cpu.occupant->rank.is_background() ? cpu.occupant : nullptr;
    }
    [[nodiscard]] static Rank current_level(const Cpu& cpu) {
        return current(cpu) ? cpu.occupant->rank.level() : Rank::none();
    }

    /// The best level on the CPU, running or waiting.
    [[nodiscard]] Rank top(const Cpu& cpu) const { return tops_[cpu.position]; }
    void update_top(const Cpu& cpu) {
        const Place* first = first_waiting(cpu);
        tops_[cpu.position] = std::min(current_level(cpu), first ? first->rank : Rank::none());
    }

    [[nodiscard]] const Place* first_waiting(const Cpu& cpu) const {
        const auto& [movable, pinned] = queues_[cpu.position];
        if (pinned.empty()) {
            return movable.empty() ? nullptr : &*movable.begin();
        }
        return movable.empty() ? &*pinned.begin() : &std::min(*movable.begin(), *pinned.begin());
    }

    /// The first waiting task that may move, of the deadline tasks or of the others. Null if there
    /// is none, or none that may go to `destination`.
    [[nodiscard]] Entity* first_movable(const Cpu& cpu, bool of_deadlines,
                                        const Cpu* destination = nullptr) const {
        const Queue& movable = queues_[cpu.position].movable;
        if (movable.empty()) {
            return nullptr;
        }
        for (auto place = of_deadlines ? movable.begin()
                                       : movable.lower_bound({Rank::above_priorities(), INT64_MIN});
             place != movable.end() && place->rank.is_deadline() == of_deadlines; ++place) {
            if (destination == nullptr || allows(*place->task, *destination)) {
                return place->task;
            }
        }
        return nullptr;
    }

    /// Where a task of this level would come first. Null if nowhere.
    Cpu* better_cpu(const Entity& entity, Rank level, Instant now) {
        Cpu* found = level.is_deadline() ? later_cpu(entity) : lowest_cpu(entity, now);
        return found && level < top(*found) ? found : nullptr;
    }

private:
    struct Waiting {
        Queue movable;
        Queue pinned;
    };

    // Among equals the kernel prefers the task's own CPU, and then goes round by a rule that cannot
    // be predicted. Here it is the next.
    Cpu& nth_from_own(const Entity& entity, std::size_t steps) {
        const std::size_t position = standing(entity).cpu->position + steps;
        return cpus[position < cpus.size() ? position : position - cpus.size()];
    }

    /// find_later_rq: an allowed CPU with no deadline task, whatever else it runs. If there is
    /// none, the one CPU of the domain whose earliest deadline is the latest, if that is allowed.
    Cpu* later_cpu(const Entity& entity) {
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
    std::vector<Rank> tops_;
    std::vector<Standing> standings_;
    std::int64_t joined_ = 0;
};

}  // namespace cbsim::engine
