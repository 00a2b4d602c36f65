#pragma once

#include "cbsim/sim/engine/classes/fixed_priority.hpp"
#include "cbsim/sim/engine/classes/plain_edf.hpp"
#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

/// All that can happen to one task: an update, a start, a preemption. Each runs the hooks of its
/// thread and class, leaves its timers up to date, and tells its domain's dispatcher.
template <class Kind, bool HasSinks>
class Transitions {
public:
    Transitions(const Plan& plan, const RunOptions& options)
        : events_{plan.setup.platform.cpus, plan.setup.domains.size(), plan.setup.tasks.size()},
          outlets_{options.sinks, std::vector<Duration>(plan.setup.platform.cpus), {}},
          platform_{plan.setup.platform},
          has_ticks_{platform_.tick > 0_ns},
          starts_change_work_{has_overheads(platform_) ||
                              std::ranges::any_of(plan.setup.tasks, &PlacedTask::self_paced)},
          interactions_{plan, events_, outlets_} {
        outlets_.to_review.reserve(plan.setup.tasks.size());
    }

    EventQueue& events() { return events_; }
    Outlets& outlets() { return outlets_; }
    Interactions& interactions() { return interactions_; }
    static Kind& dispatcher_of(Entity& entity) { return static_cast<Kind&>(*entity.domain); }

    void update(Entity& entity, Instant now) {
        out_of_line([this, &entity, now] {
            entity.cpu != nullptr ? update_running(entity, now) : update_off_cpu(entity, now);
        });
    }

    void update_running(Entity& entity, Instant now) {
        visit(entity, now, [&](Entity& task, const auto& thread) {
            charge(task, thread);
            if (!thread.update_running([&](const Step& step) {
                    return out_of_line([this, &task, &step] {
                        return interactions_.attempt_unnoticed(interactions_.party_of(task), step);
                    });
                })) [[unlikely]] {
                interactions_.party_of(task).wrap();
                update(task, thread.context.now);
                return;
            }
            run_on_or_stop(task, thread);
            if (!HasSinks && !thread.kIsUnwrapped && task.may_unwrap) {
                interactions_.unwrap_if_alone(interactions_.party_of(task));
            } else if (!HasSinks && !thread.kIsHardCbs && task.may_unwrap) {
                // It has begun a run or blocked, so a dispatch comes before its next step.
                interactions_.party_of(task).needs_dispatch = false;
            }
        });
    }

    /// Without them, an accounting point finds nothing new.
    [[nodiscard]] bool has_ticks() const { return has_ticks_; }

    /// An accounting point for a running task.
    void account(Entity& entity, Instant now) {
        visit_any(entity, now, [&](Entity& task, const auto& thread) {
            charge(task, thread);
            thread.policy.account(thread.context);
            run_on_or_stop(task, thread);
        });
    }

    /// It was taken from the waiting, and goes to another CPU's queue. Returns whether it could
    /// still run.
    bool migrate(Entity& entity, CpuId cpu, Detail why, Instant now) {
        bool could_run = false;
        visit(entity, now, [&](Entity& task, const auto& thread) {
            thread.policy.migrate(thread.context, cpu, why);
            could_run = thread.could_run();
            arm_task_timer(task, thread);
        });
        return could_run;
    }

    /// Such a task is among the waiting if, and only if, it could run.
    void update_off_cpu(Entity& entity, Instant now) {
        visit(entity, now, [&](Entity& task, const auto& thread) {
            const bool waited = thread.could_run();
            // A kernel's deadline carries the latency of the wake-up that set it, so a
            // replenishment that is due with a wake-up comes just after it.
            const Arrival why = task.state.awake || thread.policy.is_throttled()
                                    ? Arrival::Replenished
                                    : Arrival::Woken;
            const Rank before = thread.policy.rank_before_waking();
            thread.update_off_cpu([&task, before](const Context& context) {
                dispatcher_of(task).place_waker(task, before, context);
            });
            const bool waits = thread.could_run();
            if (!(waited && waits && task.rank == thread.policy.rank())) [[likely]] {
                if (waited) [[unlikely]] {
                    out_of_line([&task] { dispatcher_of(task).dequeue(task); });
                }
                if (waits) [[likely]] {
                    dispatcher_of(task).enqueue(task, thread.policy.rank(), why,
                                                thread.context.now);
                }
            }
            arm_task_timer(task, thread);
        });
    }

    /// It has been given a CPU.
    void start(Entity& entity, Instant now) {
        visit(entity, now, [&](Entity& task, const auto& thread) {
            const Instant at = thread.context.now;
            const CpuId cpu = task.cpu->id;
            thread.policy.enter(thread.context, cpu);
            const Duration overhead =
                starts_change_work_
                    ? out_of_line([this, &task, at] { return adjust_work(task, at); })
                    : 0_ns;
            task.last_cpu = task.cpu;
            task.charged_to = at;
            thread.context.emit({.kind = EventKind::Run,
                                 .cpu = cpu,
                                 .server = thread.policy.server(),
                                 .overhead = overhead});
            arm_cpu_timer(task, thread);
        });
    }

    /// Its successor takes over the CPU and its timer.
    void preempt(Entity& entity, Instant now) {
        visit(entity, now, [&](Entity& task, const auto& thread) {
            charge(task, thread);
            stop(task, thread, Detail::Preempted);
            if (thread.policy.is_throttled()) [[unlikely]] {
                arm_task_timer(task, thread);
            } else {
                dispatcher_of(task).enqueue(task, thread.policy.rank(), Arrival::Preempted,
                                            thread.context.now);
            }
        });
    }

    /// It was taken from the waiting, and refuses every CPU that it could have.
    void turn_away(Entity& entity, CpuId cpu, Instant now) {
        visit_any(entity, now, [&](Entity& task, const auto& thread) {
            thread.policy.turned_away(thread.context, cpu);
            arm_task_timer(task, thread);
        });
    }

    void end_run(Entity& entity, Instant now) {
        visit_any(entity, now, [&](Entity& task, const auto& thread) {
            if (task.cpu != nullptr) {
                charge(task, thread);
                stop(task, thread, Detail::Ended);
            }
            thread.report_unfinished();
        });
    }

private:
    /// Calls `hooks` with the task's thread. The commonest classes and script are named, so that
    /// their hooks are called directly.
    void visit(Entity& entity, Instant now, auto hooks) {
        if (entity.is_usual) [[likely]] {
            visit_as(entity, entity.policy.usual(), entity.script.usual(), now, hooks);
        } else if (!HasSinks && entity.script.is_usual()) {
            out_of_line([this, &entity, now, hooks] {
                as_exact_type<PlainEdf, FixedPriority, ReclaimingCbs>(
                    *entity.policy, [&](auto& policy) {
                        visit_as(entity, policy, entity.script.usual(), now, hooks);
                    });
            });
        } else if (!HasSinks && entity.policy.is_usual()) {
            out_of_line([this, &entity, now, hooks] {
                visit_as(entity, entity.policy.usual(), *entity.script, now, hooks);
            });
        } else {
            visit_any(entity, now, hooks);
        }
    }

    void visit_any(Entity& entity, Instant now, auto hooks) {
        out_of_line([this, &entity, now, hooks] {
            visit_as(entity, *entity.policy, *entity.script, now, hooks);
        });
    }

    template <class Class, class Steps>
    void visit_as(Entity& entity, Class& policy, Steps& script, Instant now, auto hooks) {
        hooks(
            entity,
            Thread<Class, Steps>{
                entity.state, policy, script, {now, entity.id, entity.tally, outlets_, HasSinks}});
    }

    void run_on_or_stop(Entity& entity, const auto& thread) {
        if (thread.could_run()) [[unlikely]] {
            dispatcher_of(entity).rerank(entity, thread.policy.rank(), thread.context.now);
            arm_cpu_timer(entity, thread);
        } else {
            Cpu& cpu = *entity.cpu;
            stop(entity, thread, entity.state.awake ? Detail::Throttled : Detail::Blocked);
            dispatcher_of(entity).vacate(cpu);
            events_.cancel_cpu_timer(cpu.id);
        }
        arm_task_timer(entity, thread);
    }

    /// Returns the overhead that it adds.
    Duration adjust_work(Entity& entity, Instant now) const {
        entity.state.resume(entity.charged_to, now);
        const bool migrates = entity.last_cpu != nullptr && entity.last_cpu != entity.cpu;
        const Duration overhead =
            platform_.switch_cost + (migrates ? platform_.migration_cost : 0_ns) +
            (std::exchange(entity.state.woke, false) ? platform_.wakeup_cost : 0_ns);
        entity.state.add_work(overhead);
        return overhead;
    }

    static void charge(Entity& entity, const auto& thread) {
        const Instant now = thread.context.now;
        const Duration time = now - std::exchange(entity.charged_to, now);
        entity.state.remaining -= time;
        thread.policy.charge(thread.context, time);
    }

    static void stop(Entity& entity, const auto& thread, Detail reason) {
        const CpuId cpu = std::exchange(entity.cpu, nullptr)->id;
        thread.policy.leave(thread.context, cpu);
        thread.context.emit({.kind = EventKind::Stop,
                             .detail = reason,
                             .cpu = cpu,
                             .server = thread.policy.server()});
    }

    void arm_cpu_timer(Entity& entity, const auto& thread) {
        const Instant now = thread.context.now;
        const Instant due = earliest(now + entity.state.remaining, thread.policy.run_limit(now));
        entity.cpu->due = due;
        events_.set_cpu_timer(entity.cpu->id, due, entity.tag);
    }

    // Only a sink, or Linux's choice of a CPU, can tell when a sleeping task was replenished.
    template <class Class, class Steps>
    static Instant alarm_of(const Thread<Class, Steps>& thread) {
        if constexpr (!HasSinks && !Kind::kPlacesWakers && Thread<Class, Steps>::kIsHardCbs) {
            return thread.state.awake ? thread.policy.alarm() : thread.policy.alarm_while_asleep();
        }
        return thread.policy.alarm();
    }

    void arm_task_timer(Entity& entity, const auto& thread) {
        if (const Instant due = thread.next_event(alarm_of(thread)); due != entity.due) {
            entity.due = due;
            events_.set_task_timer(entity.id, due, entity.tag);
        }
    }

    EventQueue events_;
    Outlets outlets_;
    const Platform& platform_;
    bool has_ticks_;
    bool starts_change_work_;
    Interactions interactions_;
};

}  // namespace cbsim::engine
