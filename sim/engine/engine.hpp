#pragma once

#include "cbsim/sim/engine/classes/class_factory.hpp"
#include "cbsim/sim/engine/run_queue.hpp"
#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/engine/thread.hpp"
#include "cbsim/sim/engine/timer_queue.hpp"

namespace cbsim {

/// The event loop. At each instant it updates the tasks whose timers are due, the running ones
/// first, and then dispatches once in each domain where something changed.
class Engine {
public:
    Engine(const Plan& plan, const RunOptions& options);

    Summary run();

private:
    struct Domain;

    /// A task, and where the dispatcher has it.
    struct Slot {
        Domain* domain = nullptr;
        /// As it stands in its domain's waiting or running tasks.
        Entry entry;
        Seat seat = kNoSeat;
        Seat last_seat = kNoSeat;
        bool waiting = false;
        Instant charged_to;
        Instant timer = Instant::never();
        AnyClass policy;
        Thread thread;
    };

    struct Domain {
        IdleSeats idle;
        WaitingTasks waiting;
        RunningTasks running;
        /// By seat.
        CpuList cpus;
        std::vector<Slot*> occupants;
        /// In file order. An Entry's id is a position here.
        std::vector<Slot*> members;
        bool needs_dispatch = false;
        bool has_choosy_tasks = false;
    };

    void fire_due_timers();
    void update(TaskId task);
    void dispatch(Domain& domain);
    void dispatch_one_by_one(Domain& domain);
    [[nodiscard]] Seat best_seat_allowed(Slot& slot);
    void finish(Detail how);

    void seat(Slot& slot, Seat seat);
    void preempt(Slot& slot);
    template <class Class>
    void charge(Slot& slot, Class& policy);
    template <class Class>
    void vacate(Slot& slot, Class& policy, Detail reason);
    template <class Class>
    void place(Slot& slot, Class& policy);
    template <class Class>
    void arm_cpu_timer(Slot& slot, Class& policy, CpuId cpu);
    void mark_changed(Domain& domain);

    const Platform& platform_;
    const RunOptions& options_;
    Instant end_;
    Context context_;
    ClassFactory classes_;
    /// One for each CPU: when its task ends a step or needs a review.
    TimerQueue cpu_timers_;
    /// One for each task: its next release, wake-up or alarm.
    TimerQueue task_timers_;
    std::vector<Domain> domains_;
    std::vector<Slot> slots_;
    std::vector<Domain*> changed_domains_;
    std::vector<Slot*> entrants_;
};

}  // namespace cbsim
