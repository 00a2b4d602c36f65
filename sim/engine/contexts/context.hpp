#pragma once

#include "cbsim/sim/engine/rank.hpp"
#include "cbsim/sim/engine/visit.hpp"

namespace cbsim::engine {

/// What a lock's owner inherits from a waiter.
struct Loan {
    TaskId waiter;
    Rank level;
    /// Null unless it comes from a deadline task.
    const Reservation* reservation;
};

/// A right to CPU time: a rank, and perhaps a budget and a throttle. Each thread has one of its
/// own, which follows its policy. The defaults here are those of a policy that keeps no account.
class SchedulingContext {
public:
    virtual ~SchedulingContext() = default;

    // Its standing. The engine reads it after any hook.

    [[nodiscard]] virtual Rank rank() const = 0;
    /// While its thread is blocked.
    [[nodiscard]] virtual Rank rank_before_waking() const { return rank(); }
    /// A throttled thread may have work, but may not run.
    [[nodiscard]] bool is_throttled() const { return throttled_; }
    /// When `review` must next be called, whether the thread runs or not.
    [[nodiscard]] virtual Instant alarm() const { return Instant::never(); }
    /// When `review` must next be called if the thread runs from now on.
    [[nodiscard]] virtual Instant run_limit(const Visit& /*visit*/) const {
        return Instant::never();
    }
    [[nodiscard]] virtual const ServerState* server() const { return nullptr; }
    /// The one CPU that it belongs to, if it is not free to follow its thread.
    [[nodiscard]] virtual std::optional<CpuId> cpu() const { return std::nullopt; }
    [[nodiscard]] virtual bool may_run_on(CpuId /*cpu*/, Instant /*now*/) const { return true; }
    /// Whether `may_run_on` can ever be false.
    [[nodiscard]] virtual bool avoids_cpus() const { return false; }

    // The hooks. All but `review` report what a thread does.

    /// Applies what is due now. It is also called when nothing is.
    virtual void review(const Visit& /*visit*/) {}
    virtual void begin_job(const Visit& /*visit*/, const Job& /*job*/) {}
    /// Called after the Finish or Drop event.
    virtual void end_job(const Visit& /*visit*/, const Job& /*job*/) {}
    /// The thread's own context emits the events of these three.
    virtual void wake(const Visit& visit) { visit.emit({.kind = EventKind::Wake}); }
    virtual void yield(const Visit& visit) { visit.emit({.kind = EventKind::Yield}); }
    virtual void migrate(const Visit& visit, CpuId cpu, Detail why) {
        visit.emit({.kind = EventKind::Migrate, .detail = why, .cpu = cpu, .server = server()});
    }
    /// Called before the Block event.
    virtual void block(const Visit& /*visit*/) {}
    virtual void enter(const Visit& /*visit*/, CpuId /*cpu*/) {}
    virtual void leave(const Visit& /*visit*/, CpuId /*cpu*/) {}
    /// The thread has run for `time`, up to now.
    virtual void charge(const Visit& /*visit*/, Duration /*time*/) {}
    /// The kernel looks at the running thread's budget, though it is not a tick.
    virtual void account(const Visit& /*visit*/) {}
    /// Every CPU that the thread could have taken is one that it avoids. It must throttle itself.
    virtual void turned_away(const Visit& /*visit*/, CpuId /*cpu*/) {}
    /// What the thread inherits has been worked out again. `loan` is null for nothing, and
    /// otherwise lasts until the next call. A thread that inherits is not throttled.
    virtual void inherit(const Visit& /*visit*/, const Loan* /*loan*/, bool /*is_awake*/) {}

protected:
    SchedulingContext() = default;
    SchedulingContext(const SchedulingContext&) = default;
    SchedulingContext& operator=(const SchedulingContext&) = default;

    void set_throttled(bool throttled) { throttled_ = throttled; }

private:
    bool throttled_ = false;
};

/// A context beside a thread's own: a server that it is a member of, or what it inherits. While the
/// context serves the thread at a more urgent rank than the thread's own, the thread runs on it.
class LentContext : public SchedulingContext {
public:
    [[nodiscard]] virtual bool serves(TaskId /*task*/) const { return true; }

    /// The thread's time slice has ended.
    virtual void end_turn(const Visit& /*visit*/) {}
    /// Under Linux's dispatch: whether its `cpu` is idle from now on.
    virtual void note_idle(bool /*is_idle*/, Instant /*now*/) {}

    void wake(const Visit& /*visit*/) override {}
    void yield(const Visit& /*visit*/) override {}
    void migrate(const Visit& /*visit*/, CpuId /*cpu*/, Detail /*why*/) override {}
};

}  // namespace cbsim::engine
