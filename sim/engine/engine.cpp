#include "cbsim/sim/engine/engine.hpp"

#include <cassert>

namespace cbsim {

Engine::Engine(const Plan& plan, const RunOptions& options)
    : platform_{plan.setup.platform},
      options_{options},
      end_{plan.setup.duration},
      context_{.recorder = Recorder{plan.setup, options.sinks}},
      classes_{plan.setup},
      cpu_timers_{platform_.cpus},
      task_timers_{plan.setup.tasks.size()} {
    const Setup& setup = plan.setup;
    std::vector<std::size_t> sizes(setup.domains.size());
    for (const PlacedTask& task : setup.tasks) {
        ++sizes[index_of(task.domain)];
    }
    for (const CpuList& cpus : setup.domains) {
        domains_.push_back({.idle = IdleSeats{cpus.size()},
                            .waiting = WaitingTasks{sizes[domains_.size()]},
                            .running = RunningTasks{cpus.size()},
                            .cpus = cpus,
                            .occupants = std::vector<Slot*>(cpus.size())});
    }
    slots_.reserve(setup.tasks.size());
    for (const PlacedTask& task : setup.tasks) {
        const auto id = id_at<TaskId>(slots_.size());
        Domain& domain = domains_[index_of(task.domain)];
        Slot& slot = slots_.emplace_back(Slot{.domain = &domain,
                                              .entry = {0, domain.members.size()},
                                              .policy = classes_.make(id),
                                              .thread = Thread{id, plan.scenario}});
        domain.members.push_back(&slot);
        std::visit(
            [&](auto& policy) {
                domain.has_choosy_tasks |= policy.avoids_cpus();
                place(slot, policy);
            },
            slot.policy);
    }
    changed_domains_.reserve(domains_.size());
    entrants_.reserve(platform_.cpus);
    context_.to_review.reserve(slots_.size());
}

// Work that ends at the run's last instant has finished; nothing is released or dispatched then.
Summary Engine::run() {
    constexpr unsigned kInstantsBetweenPolls = 1U << 12U;
    for (unsigned instants = 1;; ++instants) {
        const Instant next = std::min({cpu_timers_.next_time(), task_timers_.next_time(), end_});
        assert(next >= context_.now);
        context_.now = next;
        fire_due_timers();
        if (next == end_ || (instants % kInstantsBetweenPolls == 0 && options_.keep_going &&
                             !options_.keep_going(next))) [[unlikely]] {
            finish(next == end_ ? Detail::Ended : Detail::Interrupted);
            return context_.recorder.summary();
        }
        for (Domain* domain : changed_domains_) {
            dispatch(*domain);
            domain->needs_dispatch = false;
        }
        changed_domains_.clear();
    }
}

inline void Engine::fire_due_timers() {
    while (true) {
        TaskId task{};
        if (cpu_timers_.next_time() == context_.now) {
            task = cpu_timers_.next_task();
        } else if (task_timers_.next_time() == context_.now) {
            task = task_timers_.next_task();
        } else if (!context_.to_review.empty()) [[unlikely]] {
            task = context_.to_review.back();
            context_.to_review.pop_back();
        } else {
            return;
        }
        update(task);
    }
}

inline void Engine::update(TaskId task) {
    Slot& slot = slots_[index_of(task)];
    std::visit(
        [&](auto& policy) {
            if (slot.seat != kNoSeat) {
                charge(slot, policy);
            }
            slot.thread.update(policy, context_);
            if (slot.seat != kNoSeat && (!slot.thread.is_awake() || policy.is_throttled())) {
                vacate(slot, policy, slot.thread.is_awake() ? Detail::Throttled : Detail::Blocked);
            }
            place(slot, policy);
            mark_changed(*slot.domain);
        },
        slot.policy);
}

// The best ranks run. On a tie a running task keeps its CPU. All who enter are known before any
// is seated, so that each can have its last CPU if that is free.
inline void Engine::dispatch(Domain& domain) {
    if (domain.has_choosy_tasks) [[unlikely]] {
        dispatch_one_by_one(domain);
        return;
    }
    while (!domain.waiting.empty()) {
        const Entry first = domain.waiting.first();
        const bool has_room = domain.idle.size() > entrants_.size();
        if (!has_room && (domain.running.empty() || first.key >= domain.running.weakest().key)) {
            break;
        }
        domain.waiting.remove(first.id);
        entrants_.push_back(domain.members[first.id]);
        if (!has_room) {
            preempt(*domain.members[domain.running.weakest().id]);
        }
    }
    if (entrants_.size() > 1) {
        for (Slot* slot : entrants_) {
            if (domain.idle.contains(slot->last_seat)) {
                seat(*slot, slot->last_seat);
            }
        }
    }
    for (Slot* slot : entrants_) {
        if (slot->seat == kNoSeat) {
            seat(*slot,
                 domain.idle.contains(slot->last_seat) ? slot->last_seat : domain.idle.lowest());
        }
    }
    entrants_.clear();
}

// Where a task may refuse a CPU, whom it displaces depends on the seat that it gets.
void Engine::dispatch_one_by_one(Domain& domain) {
    while (!domain.waiting.empty() &&
           (domain.idle.size() > 0 || domain.waiting.first().key < domain.running.weakest().key)) {
        Slot& slot = *domain.members[domain.waiting.first().id];
        Seat chosen = slot.last_seat;
        if (!domain.idle.contains(chosen)) {
            chosen = domain.idle.size() > 0 ? domain.idle.lowest()
                                            : domain.members[domain.running.weakest().id]->seat;
        }
        const CpuId cpu = domain.cpus[index_of(chosen)];
        if (!std::visit([&](auto& policy) { return policy.may_run_on(cpu, context_.now); },
                        slot.policy)) {
            chosen = best_seat_allowed(slot);
        }
        if (chosen == kNoSeat) {
            std::visit(
                [&](auto& policy) {
                    policy.turned_away(context_, cpu);
                    place(slot, policy);
                },
                slot.policy);
            continue;
        }
        domain.waiting.remove(slot.entry.id);
        if (Slot* occupant = domain.occupants[index_of(chosen)]) {
            preempt(*occupant);
        }
        seat(slot, chosen);
    }
}

// Of the seats that the task may run on: the lowest idle one, or else that of the weakest task
// that it outranks.
Seat Engine::best_seat_allowed(Slot& slot) {
    const Domain& domain = *slot.domain;
    Seat best = kNoSeat;
    Entry weakest{slot.entry.key, Entry{}.id};
    for (std::size_t seat = 0; seat < domain.cpus.size(); ++seat) {
        const Entry held =
            domain.occupants[seat] != nullptr ? domain.occupants[seat]->entry : Entry{};
        if (weakest < held &&
            std::visit(
                [&](auto& policy) { return policy.may_run_on(domain.cpus[seat], context_.now); },
                slot.policy)) {
            weakest = held;
            best = id_at<Seat>(seat);
        }
    }
    return best;
}

void Engine::finish(Detail how) {
    for (Slot& slot : slots_) {
        if (slot.seat != kNoSeat) {
            std::visit(
                [&](auto& policy) {
                    charge(slot, policy);
                    vacate(slot, policy, Detail::Ended);
                },
                slot.policy);
        }
    }
    for (Slot& slot : slots_) {
        slot.thread.report_unfinished(context_);
    }
    context_.recorder.emit(
        [&] { return Event{.at = context_.now, .kind = EventKind::End, .detail = how}; });
}

inline void Engine::seat(Slot& slot, Seat seat) {
    Domain& domain = *slot.domain;
    const CpuId cpu = domain.cpus[index_of(seat)];
    const bool migrates = slot.last_seat != seat && slot.last_seat != kNoSeat;
    const Duration overhead = slot.thread.add_overhead(
        platform_.switch_cost + platform_.migration_cost * (migrates ? 1 : 0));
    slot.waiting = false;
    slot.seat = slot.last_seat = seat;
    slot.charged_to = context_.now;
    domain.idle.remove(seat);
    domain.running.set(seat, slot.entry);
    domain.occupants[index_of(seat)] = &slot;
    std::visit(
        [&](auto& policy) {
            policy.enter(context_, cpu);
            context_.recorder.emit([&] {
                return Event{.at = context_.now,
                             .kind = EventKind::Run,
                             .task = slot.thread.id(),
                             .cpu = cpu,
                             .server = policy.server(),
                             .overhead = overhead};
            });
            arm_cpu_timer(slot, policy, cpu);
        },
        slot.policy);
}

inline void Engine::preempt(Slot& slot) {
    std::visit(
        [&](auto& policy) {
            charge(slot, policy);
            vacate(slot, policy, Detail::Preempted);
            place(slot, policy);
        },
        slot.policy);
}

template <class Class>
inline void Engine::charge(Slot& slot, Class& policy) {
    const Duration time = context_.now - std::exchange(slot.charged_to, context_.now);
    slot.thread.execute(time);
    policy.charge(context_, time);
}

template <class Class>
inline void Engine::vacate(Slot& slot, Class& policy, Detail reason) {
    Domain& domain = *slot.domain;
    const Seat seat = std::exchange(slot.seat, kNoSeat);
    const CpuId cpu = domain.cpus[index_of(seat)];
    domain.idle.add(seat);
    domain.running.clear(seat);
    domain.occupants[index_of(seat)] = nullptr;
    cpu_timers_.cancel(index_of(cpu));
    policy.leave(context_, cpu);
    context_.recorder.emit([&] {
        return Event{.at = context_.now,
                     .kind = EventKind::Stop,
                     .detail = reason,
                     .task = slot.thread.id(),
                     .cpu = cpu,
                     .server = policy.server()};
    });
}

// Brings the queues and timers into line with the task's standing.
template <class Class>
inline void Engine::place(Slot& slot, Class& policy) {
    Domain& domain = *slot.domain;
    slot.entry.key = policy.rank().key();
    if (slot.seat != kNoSeat) {
        domain.running.set(slot.seat, slot.entry);
        arm_cpu_timer(slot, policy, domain.cpus[index_of(slot.seat)]);
    } else {
        if (slot.waiting) {
            domain.waiting.remove(slot.entry.id);
        }
        slot.waiting = slot.thread.is_awake() && !policy.is_throttled();
        if (slot.waiting) {
            domain.waiting.add(slot.entry);
        }
    }
    if (const Instant timer = std::min(slot.thread.next_event(), policy.alarm());
        timer != slot.timer) {
        slot.timer = timer;
        task_timers_.set(index_of(slot.thread.id()), timer, slot.thread.id());
    }
}

template <class Class>
inline void Engine::arm_cpu_timer(Slot& slot, Class& policy, CpuId cpu) {
    const Instant due =
        std::min(context_.now + slot.thread.remaining(), policy.run_limit(context_.now));
    cpu_timers_.set(index_of(cpu), due, slot.thread.id());
}

inline void Engine::mark_changed(Domain& domain) {
    if (!domain.needs_dispatch) {
        domain.needs_dispatch = true;
        changed_domains_.push_back(&domain);
    }
}

Summary simulate(const Plan& plan, const RunOptions& options) {
    return Engine{plan, options}.run();
}

}  // namespace cbsim
