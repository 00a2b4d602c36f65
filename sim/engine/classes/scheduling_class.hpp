#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/task.hpp"
#include "cbsim/sim/engine/context.hpp"
#include "cbsim/sim/engine/rank.hpp"

namespace cbsim {

/// What a lock's holder inherits from a waiter.
struct Loan {
    TaskId donor;
    Rank level;
    /// Null unless it comes from a deadline task.
    const Reservation* reservation;
};

/// The one interface between the engine and a policy, with what most policies do. There is one
/// object for each task.
class SchedulingClass {
public:
    virtual ~SchedulingClass() = default;

    /// Whether `may_run_on` can ever be false.
    [[nodiscard]] virtual bool avoids_cpus() const { return false; }

    // The task's standing. The engine reads it after any hook.

    [[nodiscard]] virtual Rank rank() const = 0;
    /// While it is blocked.
    [[nodiscard]] virtual Rank rank_before_waking() const { return rank(); }
    /// A throttled task may have work, but may not run.
    [[nodiscard]] bool is_throttled() const { return throttled_; }
    /// When `review` must next be called, whether the task runs or not.
    [[nodiscard]] virtual Instant alarm() const { return Instant::never(); }
    /// When `review` must next be called if the task runs from now on.
    [[nodiscard]] virtual Instant run_limit(Instant /*now*/) const { return Instant::never(); }
    [[nodiscard]] virtual const ServerState* server() const { return nullptr; }

    // The hooks. All but `review` report what the task does.

    virtual void begin_job(const Job& /*job*/) {}
    /// Called after the Finish or Drop event.
    virtual void end_job(const Context& /*context*/, const Job& /*job*/) {}
    /// Emits the Wake event.
    virtual void wake(const Context& context) { context.emit({.kind = EventKind::Wake}); }
    /// Called before the Block event.
    virtual void block(const Context& /*context*/) {}
    /// Emits the Yield event.
    virtual void yield(const Context& context) { context.emit({.kind = EventKind::Yield}); }
    /// The task has run for `time`, up to now.
    virtual void charge(const Context& /*context*/, Duration /*time*/) {}
    /// Applies what is due now. It is also called when nothing is.
    virtual void review(const Context& /*context*/) {}
    [[nodiscard]] virtual bool may_run_on(CpuId /*cpu*/, Instant /*now*/) const { return true; }
    /// Every CPU that the task could have taken is one that it avoids. It must throttle itself.
    virtual void turned_away(const Context& /*context*/, CpuId /*cpu*/) {}

    /// The kernel looks at the running task's budget, though it is not a tick.
    virtual void account(const Context& /*context*/) {}
    /// It is waiting, and goes to another CPU's queue. Emits the Migrate event.
    virtual void migrate(const Context& context, CpuId cpu, Detail why) {
        context.emit({.kind = EventKind::Migrate, .detail = why, .cpu = cpu, .server = server()});
    }
    /// Whether the CPU that it started on is idle from now on.
    virtual void note_idle(bool /*is_idle*/, Instant /*now*/) {}

    /// What it inherits has been worked out again. `loan` is null for nothing, and otherwise lasts
    /// until the next call. A task that inherits is not throttled.
    virtual void borrow(const Context& /*context*/, const Loan* /*loan*/, bool /*is_awake*/) {}

    virtual void enter(const Context& /*context*/, CpuId /*cpu*/) {}
    /// It may bring the alarm forward only by throttling the task.
    virtual void leave(const Context& /*context*/, CpuId /*cpu*/) {}

protected:
    SchedulingClass() = default;
    SchedulingClass(const SchedulingClass&) = default;
    SchedulingClass& operator=(const SchedulingClass&) = default;

    void set_throttled(bool throttled) { throttled_ = throttled; }

private:
    bool throttled_ = false;
};

}  // namespace cbsim
