#pragma once

#include "cbsim/sim/engine/dispatch/pool.hpp"
#include "cbsim/sim/engine/tournament.hpp"

#include <array>
#include <span>

namespace cbsim::engine {

/// A queue for each CPU of its deadline, fifo and rr tasks, and the search for a better one. A
/// task's *level* is its deadline or its priority; equals stand in the order of joining.
class CpuQueues : public PooledDomain {
protected:
    CpuQueues(const CpuList& ids, std::size_t tasks)
        : PooledDomain{ids, tasks},
          queues_(ids.size()),
          tops_{ids.size(), Rank{}},
          offers_(kKinds * ids.size(), Rank::none()) {
        standings_.reserve(tasks);
        for (Cpu& cpu : cpus) {
            queues_[cpu.position].cpu = &cpu;
            queues_[cpu.position].position = cpu.position;
            tops_.set(cpu.position, Rank::none());
            for (std::size_t kind = 0; kind < kKinds; ++kind) {
                queues_[cpu.position].lines[kind].offer =
                    &offers_[kind * cpus.size() + cpu.position];
            }
        }
    }

    struct Queue;

    /// The tasks of one kind that wait on one CPU, and where the first one's level is published.
    struct Line {
        PlaceHeap heap;
        Rank* offer = nullptr;

        void publish() const { *offer = heap.first().place.rank; }
    };
    // The first two kinds may move: the fifo and rr tasks, and the deadline tasks.
    static constexpr std::size_t kPriorities = 0;
    static constexpr std::size_t kDeadlines = 1;
    static constexpr std::size_t kPinned = 2;
    static constexpr std::size_t kKinds = 3;

    struct Request {
        bool is_made = false;
        bool pulls_deadlines = false;
        /// By kind: a task woke meanwhile, and left its push to the switch. If the running task
        /// keeps the CPU after all, the push is made then.
        std::array<bool, 2> owes_push{};
        /// It pulls fifo and rr tasks if nothing of this level is left.
        Rank pulls_below = Rank::none();
    };

    struct Standing : PlaceHeap::Node {
        /// The one that it is on, or was on last.
        Queue* queue;
        const Scheduling* scheduling;
        /// It runs as an ordinary thread: on its own context, or on its fair server's.
        bool is_fair;
        bool may_move;
        bool has_several_cpus = false;
        bool is_ordinary = false;
        /// The one of the CPU that it last ran on or migrated to, while a fair server has it.
        Queue* own_queue = queue;
    };

    /// It runs wherever no real-time task does, and gives way to any.
    static const Standing kNobody;

    struct alignas(kCacheLine) Queue {
        Cpu* cpu = nullptr;
        std::size_t position = 0;
        /// The real-time task that has the CPU; and its level.
        const Standing* current = &kNobody;
        Rank current_level = Rank::none();
        /// The best level here, running or waiting.
        Rank top = Rank::none();
        /// To reschedule.
        Request request{};
        std::array<Line, kKinds> lines{};
    };

    void add_standing(Thread& thread, const PlacedTask& task, const Cpu& first) {
        add_member(task);
        has_priorities_ |= !is_hard_cbs(task.scheduling.policy);
        const bool is_fair = is_ordinary(task.scheduling.policy);
        const bool has_several_cpus = (task.cpus.empty() ? cpus.size() : task.cpus.size()) > 1;
        standings_.push_back({{{.thread = &thread}},
                              &queue_of(first),
                              &task.scheduling,
                              is_fair,
                              has_several_cpus && !is_fair,
                              has_several_cpus,
                              is_fair});
    }

    Cpu& cpu_with(CpuId id) { return *std::ranges::lower_bound(cpus, id, {}, &Cpu::id); }

    /// An ordinary thread stands where its donor does. A fair server stays on its own CPU, and a
    /// thread that inherits moves as any real-time thread does.
    Standing& follow_donor(Thread& thread) {
        Standing& own = standing(thread);
        if (own.is_ordinary) [[unlikely]] {
            rarely([&] {
                const SchedulingContext& donor = ThreadContexts{thread}.donor();
                own.is_fair = donor.cpu() || donor.rank().is_background();
                own.may_move = own.has_several_cpus && !own.is_fair;
                own.queue = donor.cpu() ? &queue_of(cpu_with(*donor.cpu())) : own.own_queue;
            });
        }
        return own;
    }

    Standing& standing(const Thread& thread) { return standings_[thread.position]; }
    Queue& queue_of(const Cpu& cpu) { return queue_at(cpu.position); }
    Queue& queue_at(std::size_t position) { return queues_[position]; }
    static Standing& standing_at(PlaceHeap::Node& node) { return static_cast<Standing&>(node); }
    /// Whether any task can ever wait at a priority.
    [[nodiscard]] bool has_priorities() const { return has_priorities_; }

    void go_to_tail(Standing& task, Rank level) {
        task.place.rank = level;
        task.place.order = ++joined_;
    }
    static void go_to_head(Standing& task) {
        task.place.order = 2 * kFirstJoined - task.place.order;
    }

    /// The line whose first task is the first of all that wait there.
    static Line& first_line(Queue& queue) {
        Line& movable =
            queue.lines[queue.lines[kDeadlines].heap.is_empty() ? kPriorities : kDeadlines];
        Line& pinned = queue.lines[kPinned];
        return pinned.heap.first().place < movable.heap.first().place ? pinned : movable;
    }

    static Line& line_of(const Standing& task) {
        return task.queue
            ->lines[task.may_move ? static_cast<std::size_t>(task.place.rank.is_deadline())
                                  : kPinned];
    }

    void start_waiting(Standing& task) {
        Queue& queue = *task.queue;
        Line& line = line_of(task);
        line.heap.add(task);
        line.publish();
        if (task.place.rank < queue.top) {
            tops_.set(queue.position, queue.top = task.place.rank);
        }
    }

    /// It leaves the top as it was, as befits a task that is to run there.
    static void stop_waiting(Standing& task, Line& line) {
        line.heap.remove(task);
        line.publish();
    }

    static void set_current(Queue& queue, const Standing& task) {
        queue.current = &task;
        queue.current_level = task.place.rank;
    }

    void update_top(Queue& queue) {
        queue.top = earlier(queue.current_level, first_line(queue).heap.first().place.rank);
        tops_.set(queue.position, queue.top);
    }

    /// By CPU, the level of the first waiting task that may move: of the deadline tasks, or of the
    /// others.
    [[nodiscard]] std::span<const Rank> offers(bool of_deadlines) const {
        return std::span{offers_}.subspan(of_deadlines ? cpus.size() : 0, cpus.size());
    }

    [[nodiscard]] bool would_lead_somewhere(Rank level) const { return level < tops_.best(); }

    /// Where a task of this level would come first. Null if nowhere.
    Queue* better_queue(const Standing& task, Rank level, Instant now) {
        if (!would_lead_somewhere(level)) {
            return nullptr;
        }
        Queue* found = level.is_deadline() ? later_queue(task)
                                           : out_of_line([&] { return lowest_queue(task, now); });
        return found && level < found->top ? found : nullptr;
    }

private:
    static Rank later(Rank a, Rank b) { return Rank::from_key(std::max(a.key(), b.key())); }

    static Rank earlier(Rank a, Rank b) { return Rank::from_key(std::min(a.key(), b.key())); }

    // Among equals the kernel prefers the task's own CPU, and then goes round by a rule that cannot
    // be predicted. Here it is the next.
    Queue& nth_from_own(const Standing& task, std::size_t steps) {
        const std::size_t position = task.queue->position + steps;
        return queues_[position < cpus.size() ? position : position - cpus.size()];
    }

    /// find_later_rq: an allowed CPU with no deadline task, whatever else it runs. If there is
    /// none, the one CPU of the domain whose earliest deadline is the latest, if that is allowed.
    Queue* later_queue(const Standing& task) {
        const Rank least = std::min(tops_.best(), Rank::above_priorities());
        Queue& nearest =
            queues_[tops_.next_from(task.queue->position, [&](Rank top) { return top >= least; })];
        return allows(*task.place.thread, *nearest.cpu)
                   ? &nearest
                   : rarely([&] { return later_queue_in_mask(task); });
    }

    Queue* later_queue_in_mask(const Standing& task) {
        Queue* latest = nullptr;
        for (std::size_t steps = 0; steps < cpus.size(); ++steps) {
            Queue& queue = nth_from_own(task, steps);
            if (!queue.top.is_deadline()) {
                if (allows(*task.place.thread, *queue.cpu)) {
                    return &queue;
                }
            } else if (latest == nullptr || latest->top < queue.top) {
                latest = &queue;
            }
        }
        return latest && allows(*task.place.thread, *latest->cpu) ? latest : nullptr;
    }

    /// find_lowest_rq: the allowed CPU whose highest priority is the lowest.
    Queue* lowest_queue(const Standing& task, Instant now) {
        const Thread& thread = *task.place.thread;
        Queue* lowest = nullptr;
        for (std::size_t steps = 0; steps < cpus.size(); ++steps) {
            Queue& queue = nth_from_own(task, steps);
            if ((lowest == nullptr || lowest->top < queue.top) && allows(thread, *queue.cpu) &&
                thread.own->may_run_on(queue.cpu->id, now)) {
                lowest = &queue;
            }
        }
        return lowest;
    }

    // By the CPU's position, and by the task's.
    std::vector<Queue> queues_;
    Tournament<Rank, later> tops_;
    std::vector<Rank> offers_;
    std::vector<Standing> standings_;
    /// A tail's order counts up from this, and a head's down.
    static constexpr std::uint64_t kFirstJoined = std::uint64_t{1} << 62U;
    std::uint64_t joined_ = kFirstJoined;
    bool has_priorities_ = false;
};

inline constexpr CpuQueues::Standing CpuQueues::kNobody{
    {{Rank::none()}}, nullptr, nullptr, false, true};

}  // namespace cbsim::engine
