#pragma once

#include "cbsim/sim/engine/dispatch/cpu_queues.hpp"
#include "cbsim/sim/engine/dispatch/run_queue.hpp"

#include <span>

namespace cbsim::engine {

/// Linux's dispatch (kernel/sched/deadline.c and rt.c): each CPU runs the best of its own queue,
/// and tasks are pushed and pulled between the queues. `other` tasks share what is left, ideally.
///
/// The hooks do what an interrupt would: choose a CPU, enqueue, and ask for a reschedule.
/// `dispatch` then makes the pushes that they asked for, and reschedules each CPU that needs it.
class LinuxDispatcher : public CpuQueues {
public:
    LinuxDispatcher(const CpuList& ids, std::size_t tasks)
        : CpuQueues{ids, tasks}, servers_(ids.size()) {
        pushes_.reserve(tasks);
    }

    void add(Thread& thread, const PlacedTask& task, CpuId first) {
        add_standing(thread, task, cpu_with(first));
        has_others_ |= is_ordinary(task.scheduling.policy);
        for (LentContext* context : thread.lent) {
            if (context->cpu()) {
                servers_[cpu_with(*context->cpu()).position] = context;
            }
        }
    }

    /// select_task_rq: a waking task stays on its last CPU, unless that runs a task of its own
    /// class which is pinned or at least as urgent. The deadline is the old one, from before the
    /// wake-up.
    void place_waker(Thread& thread, Rank before, const Visit& visit) {
        Standing& own = follow_donor(thread);
        const Standing& rival = *own.queue->current;
        const Rank level = before.level();
        if (!own.may_move || (rival.may_move && level < rival.place.rank) ||
            rival.place.rank.is_deadline() != level.is_deadline()) {
            return;
        }
        if (Queue* target = better_queue(own, level, visit.now); target && target != own.queue) {
            own.queue = own.own_queue = target;
            visit.emit(
                {.kind = EventKind::Migrate, .detail = Detail::WakeUp, .cpu = target->cpu->id});
        }
    }

    void enqueue(Thread& thread, Rank rank, Arrival why, Instant now) {
        const bool keeps_place =
            std::exchange(thread.rank, rank) == rank && why == Arrival::Preempted;
        Standing& own = follow_donor(thread);
        if (rank.is_background()) {
            out_of_line([&] { join_pool(thread); });
            pool_changed_ = true;
            return;
        }
        if (!keeps_place) {
            go_to_tail(own, rank.level());
        }
        // A boosted task may have been running away from its server's CPU.
        if (why != Arrival::Preempted || own.is_fair) {
            greet(own, why, now);
        }
        start_waiting(own);
    }

    void dequeue(const Thread& thread) {
        if (thread.rank.is_background()) {
            leave_pool(thread);
        } else {
            stop_waiting(standing(thread), line_of(standing(thread)));
            update_top(*standing(thread).queue);
        }
    }

    /// A replenishment that needs no timer causes no pull, so an earlier deadline may go on waiting
    /// on another CPU.
    void rerank(Thread& thread, Rank rank, Instant now) {
        const Rank old = std::exchange(thread.rank, rank);
        const bool was_fair = standing(thread).is_fair;
        Standing& own = follow_donor(thread);
        if (rank == old) {
            return;
        }
        Queue& queue = queue_of(*thread.cpu);
        go_to_tail(own, rank.level());
        set_current(queue, rank.is_background() ? kNobody : own);
        update_top(queue);
        // One that loses what it inherited keeps the lead among its equals, and its CPU pulls.
        if (!rank.is_deadline() && old.level() < rank.level() && !was_fair) {
            go_to_head(own);
            reschedule(queue).pulls_below = old.level();
        }
        const bool is_at_once =
            is_hard_cbs(own.scheduling->policy) &&
            cbs::period_end({0_ns, old.deadline()}, *own.scheduling->reservation) <= now - 1_us;
        reschedule(queue).pulls_deadlines |= old.is_deadline() && !is_at_once && !was_fair;
    }

    /// balance_dl and balance_rt: the class of the task that leaves pulls, and so do those below
    /// it.
    void vacate(Cpu& cpu) {
        const Thread& left = *std::exchange(cpu.occupant, nullptr);
        Queue& queue = queue_of(cpu);
        set_current(queue, kNobody);
        update_top(queue);
        Request& request = reschedule(queue);
        if (!standing(left).is_fair) {
            request.pulls_deadlines |= left.rank.is_deadline();
            request.pulls_below = left.rank.level();
        }
    }

    [[nodiscard]] bool needs_dispatch() const {
        return to_reschedule_.any() || !pushes_.empty() || pool_changed_;
    }

    void dispatch(auto& transitions, Instant now) {
        for (const auto& [queue, of_deadlines, only_once] : pushes_) {
            while (push(transitions, *queue, of_deadlines, now) && !only_once) {
            }
        }
        pushes_.clear();
        while (to_reschedule_.any()) {
            schedule(transitions, queue_at(to_reschedule_.lowest()), now);
        }
        if (has_others_) {
            out_of_line([&] { serve_others(transitions, now); });
        }
        start_entrants(transitions, now);
    }

private:
    struct Push {
        Queue* queue;
        bool of_deadlines;
        bool only_once;
    };
    Request& reschedule(Queue& queue) {
        queue.request.is_made = true;
        to_reschedule_.add(queue.position);
        return queue.request;
    }

    /// wakeup_preempt, then task_woken or the replenishment timer's one push. That push does not
    /// ask whether the task's own CPU is idle.
    void greet(Standing& task, Arrival why, Instant now) {
        Queue& queue = *task.queue;
        const bool is_deadline = task.place.rank.is_deadline();
        if (task.place.rank < queue.current_level) {
            reschedule(queue);
        } else if (why == Arrival::Woken && queue.request.is_made) {
            queue.request.owes_push[is_deadline ? kDeadlines : kPriorities] = true;
        } else if (why == Arrival::Woken) {
            if (!is_deadline && takes_turn_of_equal(task, *queue.current, now)) {
                go_to_head(task);
                reschedule(queue);
            } else if (task.may_move) {
                pushes_.push_back({&queue, is_deadline, false});
            }
        }
        if (why != Arrival::Woken && is_deadline && !task.is_fair) {
            pushes_.push_back({&queue, true, true});
        }
    }

    /// check_preempt_equal_prio: only if the running task has somewhere to go and the waker has
    /// not.
    bool takes_turn_of_equal(const Standing& waker, const Standing& running, Instant now) {
        const Rank level = waker.place.rank;
        const auto can_go = [&](const Standing& task) {
            return task.may_move && better_queue(task, level, now) != nullptr;
        };
        return level == running.place.rank && can_go(running) && !can_go(waker);
    }

    void schedule(auto& transitions, Queue& queue, Instant now) {
        Cpu& cpu = *queue.cpu;
        const Request& request = queue.request;
        if (request.pulls_deadlines) {
            pull(transitions, queue, true, now);
        }
        if (has_priorities() && request.pulls_below < queue.top && !queue.top.is_deadline()) {
            out_of_line([&] { pull(transitions, queue, false, now); });
        }
        const auto owes_push = std::exchange(queue.request, {}).owes_push;
        to_reschedule_.remove(queue.position);
        for (;;) {
            Line& line = first_line(queue);
            if (queue.current->place < line.heap.first().place) {
                for (const std::size_t kind : {kDeadlines, kPriorities}) {
                    while (owes_push[kind] && push(transitions, queue, kind == kDeadlines, now)) {
                    }
                }
                return;
            }
            Standing& next = standing_at(line.heap.first());
            Thread& thread = *next.place.thread;
            const bool is_deadline = next.place.rank.is_deadline();
            stop_waiting(next, line);
            if (is_deadline || thread.own->may_run_on(cpu.id, now)) {
                assign(transitions, thread, cpu, now);
                set_current(queue, next);
                // Only its own class pushes, so a fifo task that a deadline task preempts stays.
                while (!next.is_fair && push(transitions, queue, is_deadline, now)) {
                }
                return;
            }
            update_top(queue);
            transitions.turn_away(thread, cpu.id, now);
        }
    }

    /// push_dl_task and push_rt_task. Returns whether the first waiting task has moved.
    bool push(auto& transitions, Queue& from, bool of_deadlines, Instant now) {
        const Rank level = *from.lines[of_deadlines].offer;
        if (!would_lead_somewhere(level)) {
            return false;
        }
        Standing& task = standing_at(from.lines[of_deadlines].heap.first());
        const bool runs_here_next =
            level < from.current_level &&
            (!of_deadlines || (from.current_level.is_deadline() && from.current->may_move));
        Queue* target = runs_here_next ? nullptr : better_queue(task, level, now);
        if (target != nullptr) {
            move(transitions, task, *target, Detail::Pushed, now);
        }
        return target != nullptr;
    }

    /// pull_dl_task and pull_rt_task: from each CPU in turn, its first waiting task if that beats
    /// all that is here, and is not about to run there.
    void pull(auto& transitions, Queue& to, bool of_deadlines, Instant now) {
        const std::span levels = offers(of_deadlines);
        for (std::size_t position = 0; position < levels.size(); ++position) {
            if (levels[position] >= to.top) {
                continue;
            }
            Queue& from = queue_at(position);
            PlaceHeap& movable = from.lines[of_deadlines].heap;
            PlaceHeap::Node* task = has_masks()
                                        ? rarely([&] { return &first_allowed(movable, *to.cpu); })
                                        : &movable.first();
            if (task->place.rank < to.top && task->place.rank >= from.current_level &&
                (of_deadlines || task->place.thread->own->may_run_on(to.cpu->id, now))) {
                move(transitions, standing_at(*task), to, Detail::Pulled, now);
            }
        }
    }

    /// Taking a deadline task off a queue is an accounting point for the one that runs there.
    void move(auto& transitions, Standing& task, Queue& to, Detail why, Instant now) {
        Queue& from = *task.queue;
        stop_waiting(task, line_of(task));
        if (task.place.rank < from.current_level) {
            update_top(from);
        }
        if (transitions.has_ticks() && task.place.rank.is_deadline() && from.current != &kNobody &&
            !from.cpu->has_entrant) {
            transitions.account(*from.cpu->occupant, now);
        }
        task.queue = task.own_queue = &to;
        if (transitions.migrate(*task.place.thread, to.cpu->id, why, now)) {
            go_to_tail(task, task.place.rank);
            start_waiting(task);
        }
        reschedule(to);
    }

    void serve_others(auto& transitions, Instant now) {
        serve_pool(transitions, now);
        pool_changed_ = false;
        for (const Cpu& cpu : cpus) {
            if (cpu.has_entrant) {
                standing(*cpu.occupant).own_queue = &queue_of(cpu);
            }
            if (LentContext* server = servers_[cpu.position]) {
                server->note_idle(cpu.occupant == nullptr, now);
            }
        }
    }

    std::vector<Push> pushes_;
    CpuSet to_reschedule_;
    /// By the CPU's position. Null where it has none.
    std::vector<LentContext*> servers_;
    bool has_others_ = false;
    bool pool_changed_ = false;
};

}  // namespace cbsim::engine
