#pragma once

#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/dispatch/place_heap.hpp"

#include <map>

namespace cbsim::engine {

/// By position in the domain: whether a task may run there.
using Mask = std::vector<bool>;

/// A domain whose tasks may each be kept to some of its CPUs. Its pool of waiting tasks is served
/// ideally: one waits only while every CPU that it may use runs something at least as urgent.
class PooledDomain : public Domain {
protected:
    PooledDomain(const CpuList& ids, std::size_t tasks) : Domain{ids} {
        members_.reserve(tasks);
        passed_over_.reserve(tasks);
        entrants_.reserve(ids.size());
    }

    void add_member(const PlacedTask& task) {
        has_masks_ |= !task.cpus.empty();
        Mask mask;
        for (const Cpu& cpu : cpus) {
            mask.push_back(task.cpus.empty() || std::ranges::binary_search(task.cpus, cpu.id));
        }

        members_.push_back({&*groups_.try_emplace(mask).first});
    }

    [[nodiscard]] bool allows(const Thread& thread, const Cpu& cpu) const {
        return !has_masks_ || members_[thread.position].group->first[cpu.position];
    }

    void leave_pool(const Thread& thread) {
        Member& member = members_[thread.position];
        member.group->second.remove(member.node);
    }

    [[nodiscard]] bool has_masks() const { return has_masks_; }

    /// It has no task if there is none. Those that are passed over are taken out, and put back.
    PlaceHeap::Node& first_allowed(PlaceHeap& queue, const Cpu& cpu) {
        while (!queue.is_empty() && !allows(*queue.first().place.thread, cpu)) {
            passed_over_.push_back(&queue.first());
            queue.remove_first();
        }
        PlaceHeap::Node& found = queue.first();
        for (; !passed_over_.empty(); passed_over_.pop_back()) {
            queue.add(*passed_over_.back());
        }
        return found;
    }

    /// Between equal ranks, the task earlier in the file wins.
    void join_pool(Thread& thread) {
        Member& member = members_[thread.position];
        member.node.place = {thread.rank, thread.position, &thread};
        member.group->second.add(member.node);
    }
    [[nodiscard]] bool is_pool_empty() const {
        return std::ranges::all_of(groups_,
                                   [](const auto& group) { return group.second.is_empty(); });
    }

    /// Tasks with one mask share a queue, so this is logarithmic in the tasks.
    void serve_pool(auto& transitions, Instant now) {
        while (const Place* first = first_that_can_start()) {
            Thread& thread = *first->thread;
            leave_pool(thread);
            const auto accepted = [&](const Cpu& cpu) {
                return thread.own->may_run_on(cpu.id, now);
            };
            if (Cpu* cpu = easiest_cpu(thread, accepted)) {
                assign(transitions, thread, *cpu, now);
            } else {
                transitions.turn_away(thread, easiest_cpu(thread, any_cpu)->id, now);
            }
        }
    }

    /// It starts when the instant is over, unless another has taken the CPU by then.
    void assign(auto& transitions, Thread& thread, Cpu& cpu, Instant now) {
        if (!cpu.has_entrant) {
            entrants_.push_back(&cpu);
        }
        if (Thread* victim = cpu.occupant; victim != nullptr && cpu.has_entrant) {
            victim->cpu = nullptr;
            transitions.dispatcher_of(*victim).enqueue(*victim, victim->rank, Arrival::Preempted,
                                                       now);
        } else if (victim != nullptr) {
            transitions.preempt(*victim, now);
        }
        cpu.has_entrant = true;
        cpu.occupant = &thread;
        thread.cpu = &cpu;
    }

    void start_entrants(auto& transitions, Instant now) {
        for (Cpu* cpu : entrants_) {
            cpu->has_entrant = false;
            transitions.start(*cpu->occupant, now);
        }
        entrants_.clear();
    }

private:
    using Groups = std::map<Mask, PlaceHeap>;

    struct Member {
        Groups::value_type* group;
        PlaceHeap::Node node{};
    };

    static bool any_cpu(const Cpu& /*cpu*/) { return true; }

    const Place* first_that_can_start() {
        const Place* best = nullptr;
        for (const auto& [mask, queue] : groups_) {
            if (const Place& first = queue.first().place;
                !queue.is_empty() && (best == nullptr || first < *best) &&
                easiest_cpu(*first.thread, any_cpu) != nullptr) {
                best = &first;
            }
        }
        return best;
    }

    /// Its last CPU if that is idle; else the lowest idle one; else that of the weakest running
    /// task below it, and of equals the last in the file. Null if there is none.
    Cpu* easiest_cpu(const Thread& thread, auto accepts) {
        if (Cpu* last = thread.last_cpu; last && !last->occupant && accepts(*last)) {
            return last;
        }
        Cpu* easiest = nullptr;
        Place weakest{thread.rank, UINT64_MAX};
        for (Cpu& cpu : cpus) {
            if (!allows(thread, cpu) || !accepts(cpu)) {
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
    std::vector<PlaceHeap::Node*> passed_over_;
    bool has_masks_ = false;
};

/// Ideal dispatch where some task has a mask. No running task is moved to make room for another.
class AffinityDispatcher : public PooledDomain {
public:
    AffinityDispatcher(const CpuList& ids, std::size_t tasks) : PooledDomain{ids, tasks} {}

    void add(const Thread& /*thread*/, const PlacedTask& task, CpuId /*first*/) {
        add_member(task);
    }

    void enqueue(Thread& thread, Rank rank, Arrival /*why*/, Instant /*now*/) {
        thread.rank = rank;
        join_pool(thread);
    }
    void dequeue(const Thread& thread) { leave_pool(thread); }
    static void rerank(Thread& thread, Rank rank, Instant /*now*/) { thread.rank = rank; }
    static void vacate(Cpu& cpu) { cpu.occupant = nullptr; }

    [[nodiscard]] bool needs_dispatch() const { return !is_pool_empty(); }
    void dispatch(auto& transitions, Instant now) {
        serve_pool(transitions, now);
        start_entrants(transitions, now);
    }
};

}  // namespace cbsim::engine
