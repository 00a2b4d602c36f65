#pragma once

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

/// Takes a thread through its script: it releases jobs, runs their steps, blocks and wakes, and
/// tells the thread's contexts. It knows nothing of who gets a CPU. One is made for each visit.
///
/// For a plain thread `Contexts` and `Steps` are its exact types, so that every call is inlined.
template <class Contexts, class Steps>
struct Runner {
    static constexpr bool kIsPlain = std::is_reference_v<Contexts>;

    Thread& thread;
    Contexts contexts;
    Steps& script;
    Interactions& interactions;
    /// A copy, since a compiler keeps in memory whatever another object points at.
    Visit visit;

    [[nodiscard]] bool interacts() const { return !kIsPlain && thread.sync != nullptr; }
    [[nodiscard]] bool could_run() const {
        return thread.awake && !contexts.is_throttled() && (kIsPlain || !thread.is_leaving);
    }
    [[nodiscard]] Instant next_event() const {
        const Instant own =
            earliest(earliest(script.next_event(), thread.wake_at), contexts.alarm());
        return interacts() ? earliest(own, Interactions::next_event(thread, visit.now)) : own;
    }

    /// Calls `hook` with each of the thread's contexts, its own first.
    void tell(auto hook) const {
        if constexpr (kIsPlain) {
            hook(contexts);
        } else {
            contexts.for_each(hook);
        }
    }

    // These two do all that is due now, in this order: finish, replenish, release, wake. A step
    // that ends at the job's very deadline is left to end.

    void update_running() const {
        if (script.is_late(visit.now) && thread.left != kNoWork) {
            abandon_job();
        }
        if (thread.left == kNoWork) [[likely]] {
            proceed();
        }
        review();
    }

    void update_off_cpu(auto before_waking) const {
        const bool has_ended_step = interacts() && Interactions::count_work(thread, visit.now);
        if (script.is_late(visit.now) && thread.wake_at > visit.now && !has_ended_step) {
            abandon_job();
            thread.wake_at = thread.awake ? Instant::never() : visit.now;
        }
        review();
        if (thread.wake_at <= visit.now) [[likely]] {
            if (!kIsPlain && thread.delay != nullptr && is_still_waking(*thread.delay)) {
                return;
            }
            before_waking(visit);
            wake();
        } else if (!thread.awake || thread.left != kNoWork || needs_budget_first()) {
            return;
        }
        proceed();
    }

    void report_unfinished() const {
        while (const std::optional<Job> job = script.take_unfinished()) {
            visit.emit({.kind = EventKind::Unfinished, .job = &*job});
        }
    }

private:
    [[nodiscard]] bool has_step() const {
        return script.has_step() || (interacts() && thread.sync->in_hand != nullptr);
    }
    [[nodiscard]] bool needs_budget_first() const {
        return contexts.is_throttled() && !script.is_abandoned() &&
               !(interacts() && thread.sync->host != nullptr);
    }

    void review() const {
        if (interacts()) {
            interactions.before_review(thread, visit);
        }
        tell([this](auto& context) { context.review(visit); });
        if (interacts() && std::exchange(thread.sync->inheritance.is_stale, false)) {
            interactions.work_out_inheritance(thread, visit);
        }
        announce_releases();
    }

    void announce_releases() const {
        for (const Job* job = nullptr; (job = script.unannounced(visit.now)); script.announce()) {
            visit.emit({.kind = EventKind::Release, .job = job});
        }
    }

    // A wake-up that only drops a late job has no latency. Nor has that of a waiter under bwi,
    // which stands in for the lock's owner.
    [[nodiscard]] bool is_still_waking(WakeUpDelay& delay) const {
        if ((thread.has_job && (script.is_late(visit.now) || script.is_abandoned())) ||
            (interacts() && interactions.waits_under_bwi(thread))) {
            delay.ends_at = visit.now;
        } else if (!delay.ends_at) {
            delay.ends_at = visit.now + delay.latencies.next();
            if (delay.ends_at > visit.now) {
                visit.emit({.kind = EventKind::Waking, .until = *delay.ends_at});
            }
        }
        thread.wake_at = *delay.ends_at;
        delay.ends_at = thread.wake_at > visit.now ? delay.ends_at : std::nullopt;
        return delay.ends_at.has_value();
    }

    void wake() const {
        thread.awake = thread.woke = true;
        thread.wake_at = Instant::never();
        tell([this](auto& context) { context.wake(visit); });
        if (interacts()) {
            interactions.note_wake_or_block(thread, visit);
        }
    }

    void block(Instant wake_at) const {
        thread.awake = false;
        thread.wake_at = wake_at;
        if (interacts()) {
            interactions.note_wake_or_block(thread, visit);
        }
        tell([this](auto& context) { context.block(visit); });
        const Detail in_job = wake_at == Instant::never() ? Detail::Awaiting : Detail::Sleep;
        visit.emit({.kind = EventKind::Block,
                    .detail = thread.has_job ? in_job : Detail::Idle,
                    .server = contexts.server(),
                    .until = thread.has_job ? wake_at : Instant::never()});
    }

    /// Goes on until it needs a CPU, blocks, or has to sit out a yield.
    void proceed() const {
        while (has_step() ? begin_step(interacts() ? interactions.next_step(thread, visit)
                                                   : script.next_step(visit.now))
                          : begin_stretch()) {
        }
    }

    // These two return whether it can go straight on.

    [[nodiscard]] bool begin_step(DrawnStep step) const {
        if (script.is_late(visit.now) && step.length > 0_ns) {
            abandon_job();
            return true;
        }
        if (is_work(step.kind)) [[likely]] {
            thread.left = Work::at_full_speed(step.length);
            if constexpr (!kIsPlain) {
                thread.spinning_since = step.kind == StepKind::Spin ? visit.now : Instant::never();
            }
            return false;
        }
        if (step.kind == StepKind::Yield) {
            tell([this](auto& context) { context.yield(visit); });
            // A job's end needs no budget.
            return !contexts.is_throttled() || (thread.has_job && !has_step());
        }
        if (step.length > 0_ns) {
            block(step.kind == StepKind::Sleep ? visit.now + step.length : Instant::never());
        }
        return step.length == 0_ns;
    }

    [[nodiscard]] bool begin_stretch() const {
        if (thread.has_job) {
            end_job();
        }
        const auto [kind, until] = script.next_stretch(visit.now);
        if (kind == Script::Stretch::Kind::Job) {
            announce_releases();
            thread.has_job = true;
            tell([this](auto& context) { context.begin_job(visit, script.job()); });
            // Its deadline may have passed during the wake-up.
            if (!kIsPlain && thread.delay != nullptr && script.is_late(visit.now)) {
                abandon_job();
            }
        } else if (kind == Script::Stretch::Kind::Idle) {
            block(until);
        }
        return kind != Script::Stretch::Kind::Idle;
    }

    void end_job() const {
        visit.emit({.kind = script.is_abandoned() ? EventKind::Drop : EventKind::Finish,
                    .job = &script.job(),
                    .server = contexts.server()});
        tell([this](auto& context) { context.end_job(visit, script.job()); });
        if (interacts() && !script.is_abandoned()) {
            interactions.hand_on(thread, visit);
        }
        thread.has_job = false;
    }

    void abandon_job() const {
        if (interacts()) {
            interactions.withdraw(thread, visit);
        }
        script.abandon(visit.now);
        thread.left = kNoWork;
    }
};

}  // namespace cbsim::engine
