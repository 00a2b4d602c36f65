#pragma once

#include "cbsim/sim/engine/dispatch/cpu_queues.hpp"
#include "cbsim/sim/engine/dispatch/run_queue.hpp"

namespace cbsim::engine {

/// Linux's dispatch (kernel/sched/deadline.c and rt.c): each CPU runs the best of its own queue,
/// and tasks are pushed and pulled between the queues. `other` tasks share what is left, ideally.
///
/// The hooks do what an interrupt would: choose a CPU, enqueue, and ask for a reschedule.
/// `dispatch` then makes the pushes that they asked for, and reschedules each CPU that needs it.
class LinuxDispatcher : public CpuQueues {
public:
    LinuxDispatcher(const CpuList& ids, std::size_t tasks)
        : CpuQueues{ids, tasks}, requests_(ids.size()), idle_watchers_(ids.size()) {
        pushes_.reserve(tasks);
    }

    void add(Entity& entity, const PlacedTask& task, CpuId first) {
        Cpu& cpu = *std::ranges::lower_bound(cpus, first, {}, &Cpu::id);
        add_standing(task, cpu);
        if (task.scheduling.policy == Policy::Other) {
            idle_watchers_[cpu.position] = &entity;
            has_others_ = true;
        }
    }

    /// select_task_rq: a waking task stays on its last CPU, unless that runs a task of its own
    /// class which is pinned or at least as urgent. The deadline is the old one, from before the
    /// wake-up.
    void place_waker(const Entity& entity, Rank before, const Context& context) {
        Standing& own = standing(entity);
        const Entity* rival = current(*own.cpu);
        if (!own.may_move || rival == nullptr) {
            return;
        }
        const Rank level = before.level();
        if (rival->rank.is_deadline() != level.is_deadline() ||
            (standing(*rival).may_move && level < rival->rank.level())) {
            return;
        }
        if (Cpu* target = better_cpu(entity, level, context.now); target && target != own.cpu) {
            own.cpu = target;
            context.emit({.kind = EventKind::Migrate, .detail = Detail::WakeUp, .cpu = target->id});
        }
    }

    void enqueue(Entity& entity, Rank rank, Arrival why, Instant now) {
        const bool keeps_place =
            std::exchange(entity.rank, rank) == rank && why == Arrival::Preempted;
        if (rank.is_background()) {
            join_pool(entity);
            pool_changed_ = true;
            return;
        }
        if (!keeps_place) {
            go_to_tail(entity);
        }
        // A boosted task may have been running away from its server's CPU.
        if (why != Arrival::Preempted || is_other(entity)) {
            greet(entity, why, now);
        }
        wait_on_cpu(entity);
    }

    void dequeue(const Entity& entity) { stop_waiting(entity); }

    /// A replenishment that needs no timer causes no pull, so an earlier deadline may go on waiting
    /// on another CPU.
    void rerank(Entity& entity, Rank rank, Instant now) {
        const Rank old = std::exchange(entity.rank, rank);
        if (rank == old) {
            return;
        }
        Cpu& cpu = *entity.cpu;
        go_to_tail(entity);
        update_top(cpu);
        // One that loses what it inherited keeps the lead among its equals, and its CPU pulls.
        if (!rank.is_deadline() && old.level() < rank.level() && !is_other(entity)) {
            go_to_head(entity);
            reschedule(cpu).pulls_below = old.level();
        }
        const Scheduling& scheduling = *standing(entity).scheduling;
        const bool is_at_once =
            scheduling.policy == Policy::Deadline &&
            cbs::period_end({0_ns, old.deadline()}, *scheduling.reservation) <= now - 1_us;
        reschedule(cpu).pulls_deadlines |= old.is_deadline() && !is_at_once && !is_other(entity);
    }

    /// balance_dl and balance_rt: the class of the task that leaves pulls, and so do those below
    /// it.
    void vacate(Cpu& cpu) {
        const Entity& left = *std::exchange(cpu.occupant, nullptr);
        update_top(cpu);
        Request& request = reschedule(cpu);
        if (!is_other(left)) {
            request.pulls_deadlines |= left.rank.is_deadline();
            request.pulls_below = left.rank.level();
        }
    }

    [[nodiscard]] bool needs_dispatch() const {
        return to_reschedule_.any() || !pushes_.empty() || pool_changed_;
    }

    void dispatch(auto& transitions, Instant now) {
        for (const auto& [cpu, of_deadlines, only_once] : pushes_) {
            while (push(transitions, *cpu, of_deadlines, now) && !only_once) {
            }
        }
        pushes_.clear();
        while (to_reschedule_.any()) {
            Cpu& cpu = cpus[to_reschedule_.lowest()];
            to_reschedule_.remove(cpu.position);
            schedule(transitions, cpu, now);
        }
        if (has_others_) {
            out_of_line([&] { serve_others(transitions, now); });
        }
        start_entrants(transitions, now);
    }

private:
    struct Push {
        Cpu* cpu;
        bool of_deadlines;
        bool only_once;
    };
    struct Request {
        bool is_made = false;
        bool pulls_deadlines = false;
        /// It pulls fifo and rr tasks if nothing of this level is left.
        Rank pulls_below = Rank::none();
    };

    bool is_other(const Entity& entity) { return standing(entity).is_other; }

    Request& reschedule(Cpu& cpu) {
        Request& request = requests_[cpu.position];
        if (!std::exchange(request.is_made, true)) {
            to_reschedule_.add(cpu.position);
        }
        return request;
    }

    /// wakeup_preempt, then task_woken or the replenishment timer's one push. That push does not
    /// ask whether the task's own CPU is idle.
    void greet(Entity& entity, Arrival why, Instant now) {
        const Standing& own = standing(entity);
        Cpu& cpu = *own.cpu;
        const bool is_deadline = entity.rank.is_deadline();
        if (own.place.rank < current_level(cpu)) {
            reschedule(cpu);
        } else if (why == Arrival::Woken && !requests_[cpu.position].is_made) {
            if (!is_deadline && takes_turn_of_equal(entity, *current(cpu), now)) {
                go_to_head(entity);
                reschedule(cpu);
            } else if (own.may_move) {
                pushes_.push_back({&cpu, is_deadline, false});
            }
        }
        if (why != Arrival::Woken && is_deadline && !is_other(entity)) {
            pushes_.push_back({&cpu, true, true});
        }
    }

    /// check_preempt_equal_prio: only if the running task has somewhere to go and the waker has
    /// not.
    bool takes_turn_of_equal(const Entity& waker, const Entity& running, Instant now) {
        const Rank level = waker.rank.level();
        const auto can_go = [&](const Entity& task) {
            return standing(task).may_move && better_cpu(task, level, now) != nullptr;
        };
        return level == running.rank.level() && can_go(running) && !can_go(waker);
    }

    void schedule(auto& transitions, Cpu& cpu, Instant now) {
        const Request request = requests_[cpu.position];
        if (request.pulls_deadlines) {
            pull(transitions, cpu, true, now);
        }
        if (request.pulls_below < top(cpu) && !top(cpu).is_deadline()) {
            pull(transitions, cpu, false, now);
        }
        requests_[cpu.position] = {};
        while (const Place* first = first_waiting(cpu)) {
            if (current(cpu) && standing(*cpu.occupant).place < *first) {
                return;
            }
            Entity& next = *first->task;
            stop_waiting(next);
            if (next.rank.is_deadline() || next.policy->may_run_on(cpu.id, now)) {
                seat(transitions, next, cpu, now);
                update_top(cpu);
                // Only its own class pushes, so a fifo task that a deadline task preempts stays.
                while (!is_other(next) && push(transitions, cpu, next.rank.is_deadline(), now)) {
                }
                return;
            }
            transitions.turn_away(next, cpu.id, now);
        }
    }

    /// push_dl_task and push_rt_task. Returns whether the first waiting task has moved.
    bool push(auto& transitions, Cpu& from, bool of_deadlines, Instant now) {
        Entity* task = first_movable(from, of_deadlines);
        if (task == nullptr) {
            return false;
        }
        const Rank level = task->rank.level();
        const bool runs_here_next =
            level < current_level(from) && (!of_deadlines || (current_level(from).is_deadline() &&
                                                              standing(*from.occupant).may_move));
        Cpu* target = runs_here_next ? nullptr : better_cpu(*task, level, now);
        if (target != nullptr) {
            move(transitions, *task, *target, Detail::Pushed, now);
        }
        return target != nullptr;
    }

    /// pull_dl_task and pull_rt_task: from each CPU in turn, its first waiting task if that beats
    /// all that is here, and is not about to run there.
    void pull(auto& transitions, Cpu& to, bool of_deadlines, Instant now) {
        for (const Cpu* from = next_offer(0, of_deadlines, top(to)); from != nullptr;
             from = next_offer(from->position + 1, of_deadlines, top(to))) {
            Entity* task = first_movable_to(to, *from, of_deadlines);
            if (task && task->rank.level() < top(to) &&
                task->rank.level() >= current_level(*from) &&
                (of_deadlines || task->policy->may_run_on(to.id, now))) {
                move(transitions, *task, to, Detail::Pulled, now);
            }
        }
    }

    /// Taking a deadline task off a queue is an accounting point for the one that runs there.
    void move(auto& transitions, Entity& entity, Cpu& to, Detail why, Instant now) {
        const Cpu& from = *standing(entity).cpu;
        stop_waiting(entity);
        if (entity.rank.is_deadline() && current(from) && !from.has_entrant) {
            transitions.account(*from.occupant, now);
        }
        standing(entity).cpu = &to;
        if (transitions.migrate(entity, to.id, why, now)) {
            go_to_tail(entity);
            wait_on_cpu(entity);
        }
        reschedule(to);
    }

    void serve_others(auto& transitions, Instant now) {
        serve_pool(transitions, now);
        pool_changed_ = false;
        for (const Cpu& cpu : cpus) {
            if (Entity* watcher = idle_watchers_[cpu.position]) {
                (*watcher->policy).note_idle(cpu.occupant == nullptr, now);
            }
        }
    }

    std::vector<Push> pushes_;
    CpuSet to_reschedule_;
    // By the CPU's position. A watcher is a task of the CPU's fair server.
    std::vector<Request> requests_;
    std::vector<Entity*> idle_watchers_;
    bool has_others_ = false;
    bool pool_changed_ = false;
};

}  // namespace cbsim::engine
