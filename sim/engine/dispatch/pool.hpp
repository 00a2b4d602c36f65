#pragma once

#include "cbsim/sim/engine/dispatch/dispatcher.hpp"

#include <map>
#include <set>

namespace cbsim::engine {

/// By position in the domain: whether a task may run there.
using Mask = std::vector<bool>;

/// A domain whose tasks may each be kept to some of its CPUs. Its pool of waiting tasks is served
/// ideally: one waits only while every CPU that it may use runs something at least as urgent.
class PooledDomain : public Domain {
protected:
    PooledDomain(const CpuList& ids, std::size_t tasks) : Domain{ids} {
        members_.reserve(tasks);
        entrants_.reserve(ids.size());
    }

    void add_member(const PlacedTask& task) {
        Mask mask;
        for (const Cpu& cpu : cpus) {
            mask.push_back(task.cpus.empty() || std::ranges::binary_search(task.cpus, cpu.id));
        }
        Queue spare{Place{}};
        members_.push_back({&*groups_.try_emplace(mask).first, spare.extract(spare.begin())});
    }

    [[nodiscard]] bool allows(const Entity& entity, const Cpu& cpu) const {
        return members_[entity.position].group->first[cpu.position];
    }

    /// A task's standing in a queue. The least comes first.
    struct Place {
        Rank rank;
        std::int64_t order = 0;
        Entity* task = nullptr;

        friend bool operator<(const Place& a, const Place& b) {
            return a.rank != b.rank ? a.rank < b.rank : a.order < b.order;
        }
    };
    using Queue = std::set<Place>;

    // Each task owns one node, so these allocate nothing.
    void join(Queue& queue, const Place& place) {
        Member& member = members_[place.task->position];
        member.node.value() = place;
        member.in_queue = queue.insert(std::move(member.node)).position;
        member.queue = &queue;
    }
    void leave_queue(const Entity& entity) {
        Member& member = members_[entity.position];
        member.node = member.queue->extract(member.in_queue);
    }

    /// Between equal ranks, the task earlier in the file wins.
    void join_pool(Entity& entity) {
        join(members_[entity.position].group->second, {entity.rank, entity.position, &entity});
    }
    [[nodiscard]] bool is_pool_empty() const {
        return std::ranges::all_of(groups_, [](const auto& group) { return group.second.empty(); });
    }

    /// Tasks with one mask share a queue, so this is logarithmic in the tasks.
    void serve_pool(auto& transitions, Instant now) {
        while (const Place* first = first_that_can_start()) {
            Entity& entity = *first->task;
            leave_queue(entity);
            const auto accepted = [&](const Cpu& cpu) {
                return entity.policy->may_run_on(cpu.id, now);
            };
            if (Cpu* cpu = easiest_cpu(entity, accepted)) {
                seat(transitions, entity, *cpu, now);
            } else {
                transitions.turn_away(entity, easiest_cpu(entity, any_cpu)->id, now);
            }
        }
    }

    /// It starts when the instant is over, unless another has taken the CPU by then.
    void seat(auto& transitions, Entity& entity, Cpu& cpu, Instant now) {
        if (!cpu.has_entrant) {
            entrants_.push_back(&cpu);
        }
        if (Entity* victim = cpu.occupant; victim != nullptr && cpu.has_entrant) {
            victim->cpu = nullptr;
            transitions.dispatcher_of(*victim).enqueue(*victim, victim->rank, Arrival::Preempted,
                                                       now);
        } else if (victim != nullptr) {
            transitions.preempt(*victim, now);
        }
        cpu.has_entrant = true;
        cpu.occupant = &entity;
        entity.cpu = &cpu;
    }

    void start_entrants(auto& transitions, Instant now) {
        for (Cpu* cpu : entrants_) {
            cpu->has_entrant = false;
            transitions.start(*cpu->occupant, now);
        }
        entrants_.clear();
    }

private:
    using Groups = std::map<Mask, Queue>;

    struct Member {
        Groups::value_type* group;
        /// Empty while it is in a queue.
        Queue::node_type node;
        Queue* queue = nullptr;
        Queue::iterator in_queue;
    };

    static bool any_cpu(const Cpu& /*cpu*/) { return true; }

    const Place* first_that_can_start() {
        const Place* best = nullptr;
        for (const auto& [mask, queue] : groups_) {
            if (!queue.empty() && (best == nullptr || *queue.begin() < *best) &&
                easiest_cpu(*queue.begin()->task, any_cpu) != nullptr) {
                best = &*queue.begin();
            }
        }
        return best;
    }

    /// Its last CPU if that is idle; else the lowest idle one; else that of the weakest running
    /// task below it, and of equals the last in the file. Null if there is none.
    Cpu* easiest_cpu(const Entity& entity, auto accepts) {
        if (Cpu* last = entity.last_cpu; last && !last->occupant && accepts(*last)) {
            return last;
        }
        Cpu* easiest = nullptr;
        Place weakest{entity.rank, INT64_MAX};
        for (Cpu& cpu : cpus) {
            if (!allows(entity, cpu) || !accepts(cpu)) {
                continue;
            }
            if (cpu.occupant == nullptr) {
                return &cpu;
            }
            if (const Place held{cpu.occupant->rank, cpu.occupant->position}; weakest < held) {
                weakest = held;
                easiest = &cpu;
            }
        }
        return easiest;
    }

    Groups groups_;
    /// By position.
    std::vector<Member> members_;
    std::vector<Cpu*> entrants_;
};

}  // namespace cbsim::engine
