#pragma once

#include "cbsim/sim/engine/dispatch/dispatcher.hpp"
#include "cbsim/sim/engine/runner.hpp"
#include "cbsim/sim/engine/simulate.hpp"

namespace cbsim::engine {

/// All that can happen to one thread: an update, a start, a preemption. Each tells the thread's
/// contexts, leaves its timers up to date, and tells its domain's dispatcher.
template <class Kind, bool HasSinks>
class Transitions {
public:
    Transitions(const Plan& plan, const RunOptions& options)
        : outlets_{options.sinks, std::vector<Duration>(plan.setup.platform.cpus), {}},
          platform_{plan.setup.platform},
          has_ticks_{platform_.tick > 0_ns},
          has_overheads_{has_overheads(platform_)},
          interactions_{plan, timers_, outlets_} {
        outlets_.to_review.reserve(plan.setup.tasks.size());
    }

    TimerQueue& timers() { return timers_; }
    Outlets& outlets() { return outlets_; }
    Interactions& interactions() { return interactions_; }
    static Kind& dispatcher_of(Thread& thread) { return static_cast<Kind&>(*thread.domain); }

    /// Without them, an accounting point finds nothing new.
    [[nodiscard]] bool has_ticks() const { return has_ticks_; }
    /// What all contexts have been charged. It is counted only where invariants are checked.
    [[nodiscard]] Wide charged() const { return charged_; }

    void update(Thread& thread, Instant now) {
        out_of_line([this, &thread, now] {
            thread.cpu != nullptr ? update_running(thread, now) : update_off_cpu(thread, now);
        });
    }

    void update_running(Thread& thread, Instant now) {
        visit(thread, now, [&](const auto& runner) {
            charge(runner);
            runner.update_running();
            run_on_or_stop(runner);
        });
    }

    /// Such a thread is among the waiting if, and only if, it could run.
    void update_off_cpu(Thread& subject, Instant now) {
        visit(subject, now, [&](const auto& runner) {
            Thread& thread = runner.thread;
            const bool waited = runner.could_run();
            // A kernel's deadline carries the latency of the wake-up that set it, so a
            // replenishment that is due with a wake-up comes just after it.
            const Arrival why = thread.awake || runner.contexts.is_throttled()
                                    ? Arrival::Replenished
                                    : Arrival::Woken;
            const Rank before = runner.contexts.rank_before_waking();
            const auto pinned_to = donor_of(runner).cpu();
            runner.update_off_cpu([&thread, before](const Visit& visit) {
                dispatcher_of(thread).place_waker(thread, before, visit);
            });
            const bool waits = runner.could_run();
            if (!(waited && waits && thread.rank == runner.contexts.rank() &&
                  pinned_to == donor_of(runner).cpu())) [[likely]] {
                if (waited) [[unlikely]] {
                    out_of_line([&thread] { dispatcher_of(thread).dequeue(thread); });
                }
                if (waits) [[likely]] {
                    dispatcher_of(thread).enqueue(thread, runner.contexts.rank(), why,
                                                  runner.visit.now);
                }
            }
            set_thread_timer(runner);
        });
    }

    /// An accounting point for a running thread.
    void account(Thread& thread, Instant now) {
        visit_any(thread, now, [&](const auto& runner) {
            charge(runner);
            runner.tell([&](auto& context) { context.account(runner.visit); });
            run_on_or_stop(runner);
        });
    }

    /// It was taken from the waiting, and goes to another CPU's queue. Returns whether it could
    /// still run.
    bool migrate(Thread& thread, CpuId cpu, Detail why, Instant now) {
        bool could_run = false;
        visit(thread, now, [&](const auto& runner) {
            runner.tell([&](auto& context) { context.migrate(runner.visit, cpu, why); });
            could_run = runner.could_run();
            set_thread_timer(runner);
        });
        return could_run;
    }

    /// It has been given a CPU.
    void start(Thread& subject, Instant now) {
        visit(subject, now, [&](const auto& runner) {
            Thread& thread = runner.thread;
            Cpu& cpu = *thread.cpu;
            const CpuId id = cpu.id;
            if (runner.kIsPlain) {
                cpu.start(donor_of(runner), runner.visit.now);
            } else {
                cpu.start_beside_interrupts(donor_of(runner), runner.visit.now);
            }
            runner.tell([&](auto& context) { context.enter(runner.visit, id); });
            if (runner.interacts()) {
                interactions_.note_on_cpu(thread, runner.visit);
            }
            if (!runner.kIsPlain) {
                Cpu::resume_spin(thread, runner.visit.now);
            }
            const Duration overhead =
                has_overheads_ ? out_of_line([this, &thread] { return add_overhead(thread); })
                               : 0_ns;
            thread.last_cpu = &cpu;
            runner.visit.emit({.kind = EventKind::Run,
                               .cpu = id,
                               .server = runner.contexts.server(),
                               .overhead = overhead});
            set_cpu_timer(runner);
        });
    }

    /// Its successor takes over the CPU and its timer.
    void preempt(Thread& thread, Instant now) {
        visit(thread, now, [&](const auto& runner) {
            charge(runner);
            stop(runner, Detail::Preempted);
            const bool waits = runner.could_run();
            if (waits) [[likely]] {
                dispatcher_of(runner.thread)
                    .enqueue(runner.thread, runner.contexts.rank(), Arrival::Preempted,
                             runner.visit.now);
            }
            // A hard CBS that is not throttled has no alarm.
            if (!waits || !runner.kIsPlain) {
                set_thread_timer(runner);
            }
        });
    }

    /// An interrupt has come, so the CPU's step, and perhaps its budget, end later. A thread
    /// that is due now, or has been notified, is about to set its timers anyway.
    void reschedule(Cpu& cpu, Instant now) {
        const auto needs_it = [&](const Thread* thread) {
            return cpu.current != nullptr && thread->timer.due > now &&
                   (thread->sync == nullptr || !thread->sync->is_notified);
        };
        if (needs_it(cpu.occupant)) {
            visit_any(*cpu.occupant, now, [&](const auto& runner) {
                charge(runner);
                set_cpu_timer(runner);
            });
        }
        if (needs_it(cpu.current)) {
            visit_any(*cpu.current, now, [&](const auto& runner) { set_thread_timer(runner); });
        }
    }

    /// It was taken from the waiting, and refuses every CPU that it could have.
    void turn_away(Thread& thread, CpuId cpu, Instant now) {
        visit_any(thread, now, [&](const auto& runner) {
            runner.tell([&](auto& context) { context.turned_away(runner.visit, cpu); });
            set_thread_timer(runner);
        });
    }

    void end_run(Thread& thread, Instant now) {
        visit_any(thread, now, [&](const auto& runner) {
            if (thread.cpu != nullptr) {
                charge(runner);
                stop(runner, Detail::Ended);
            }
            runner.report_unfinished();
        });
    }

private:
    /// Calls `hooks` with the thread's Runner.
    void visit(Thread& thread, Instant now, auto hooks) {
        if (thread.is_plain) [[likely]] {
            hooks(Runner<Final<HardCbs>&, Final<ReleasedJobs>>{thread, thread.own.usual(),
                                                               thread.script.usual(), interactions_,
                                                               visit_of(thread, now)});
        } else {
            visit_any(thread, now, hooks);
        }
    }

    void visit_any(Thread& thread, Instant now, auto hooks) {
        out_of_line([this, &thread, now, hooks] {
            hooks(Runner<ThreadContexts, Script>{thread, ThreadContexts{thread}, *thread.script,
                                                 interactions_, visit_of(thread, now)});
        });
    }

    Visit visit_of(Thread& thread, Instant now) {
        return {now, thread.id, thread.tick, thread.tally, outlets_, HasSinks};
    }

    template <class Contexts, class Steps>
    static auto& donor_of(const Runner<Contexts, Steps>& runner) {
        if constexpr (Runner<Contexts, Steps>::kIsPlain) {
            return runner.contexts;
        } else {
            return runner.contexts.donor();
        }
    }

    /// The CPU's thread gets the work, and its donor pays for the time.
    template <class Contexts, class Steps>
    void charge(const Runner<Contexts, Steps>& runner) {
        Cpu& cpu = *runner.thread.cpu;
        const Duration time = cpu.time_to_charge(runner.visit.now);
        if constexpr (Runner<Contexts, Steps>::kIsPlain) {
            cpu.work_until(runner.thread, runner.visit.now);
            runner.contexts.charge(runner.visit, time);
        } else {
            cpu.work_beside_interrupts(*cpu.current, runner.visit.now);
            const Duration spared =
                platform_.interrupt_accounting ? cpu.time_interrupted(runner.visit.now) : 0_ns;
            runner.contexts.charge(runner.visit, time, spared, *cpu.donor);
        }
        if constexpr (kChecksInvariants) {
            charged_ += time.ns();
        }
    }

    void run_on_or_stop(const auto& runner) {
        Thread& thread = runner.thread;
        Cpu& cpu = *thread.cpu;
        if (runner.could_run()) [[unlikely]] {
            cpu.donor = &donor_of(runner);
            dispatcher_of(thread).rerank(thread, runner.contexts.rank(), runner.visit.now);
            set_cpu_timer(runner);
        } else {
            stop(runner, thread.awake ? Detail::Throttled : Detail::Blocked);
            dispatcher_of(thread).vacate(cpu);
            timers_.cancel(cpu.id);
        }
        set_thread_timer(runner);
    }

    void stop(const auto& runner, Detail reason) {
        Thread& thread = runner.thread;
        Cpu& cpu = *std::exchange(thread.cpu, nullptr);
        const CpuId id = cpu.id;
        cpu.stop();
        if (!runner.kIsPlain) {
            thread.stopped_at = runner.visit.now;
        }
        runner.tell([&](auto& context) { context.leave(runner.visit, id); });
        if (runner.interacts()) {
            interactions_.note_off_cpu(thread, runner.visit.now);
        }
        runner.visit.emit({.kind = EventKind::Stop,
                           .detail = reason,
                           .cpu = id,
                           .server = runner.contexts.server()});
    }

    Duration add_overhead(Thread& thread) const {
        const bool migrates = thread.last_cpu != nullptr && thread.last_cpu != thread.cpu;
        const Duration overhead =
            platform_.switch_cost + (migrates ? platform_.migration_cost : 0_ns) +
            (std::exchange(thread.woke, false) ? platform_.wakeup_cost : 0_ns);
        thread.left = thread.left + Work::at_full_speed(overhead);
        return overhead;
    }

    template <class Contexts, class Steps>
    void set_cpu_timer(const Runner<Contexts, Steps>& runner) {
        const Thread& thread = runner.thread;
        const Cpu& cpu = *thread.cpu;
        Instant due;
        if constexpr (Runner<Contexts, Steps>::kIsPlain) {
            due = earliest(cpu.end_of_step(thread), runner.contexts.run_limit(runner.visit));
        } else {
            const Instant spared_until =
                platform_.interrupt_accounting ? cpu.interrupted_until() : Instant{};
            due = earliest(cpu.end_beside_interrupts(thread),
                           runner.contexts.run_limit(runner.visit, spared_until));
        }
        timers_.set(cpu.id, due, thread.timer);
    }

    void set_thread_timer(const auto& runner) {
        if (const Instant due = runner.next_event(); due != runner.thread.timer.due) {
            timers_.set(runner.thread.timer, due);
        }
    }

    TimerQueue timers_;
    Outlets outlets_;
    const Platform& platform_;
    bool has_ticks_;
    bool has_overheads_;
    Wide charged_ = 0;
    Interactions interactions_;
};

}  // namespace cbsim::engine
