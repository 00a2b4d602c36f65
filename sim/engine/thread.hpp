#pragma once

#include "cbsim/core/jobs/script.hpp"
#include "cbsim/sim/engine/classes/hard_cbs.hpp"
#include "cbsim/sim/engine/steps.hpp"
#include "cbsim/sim/engine/tuning.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

/// How far a task's thread has come.
struct ThreadState {
    bool awake = false;
    /// Since it last had a CPU.
    bool woke = false;
    bool has_job = false;
    /// The CPU time until its step ends.
    Duration remaining;
    Instant wake_at;
    /// Instant::never() unless its step is a Spin.
    Instant spinning_since = Instant::never();

    void add_work(Duration overhead) {
        remaining = std::min(remaining + overhead, kLongestDuration * 2);
    }

    /// A Spin that had begun when the task left its CPU has gone on without it.
    void resume(Instant left_at, Instant now) {
        if (left_at > spinning_since) {
            remaining = std::max(remaining - (now - left_at), 1_ns);
        }
    }
};

/// A task working through its script: it releases jobs, runs their steps, blocks and wakes, and
/// tells its scheduling class. It knows nothing of other tasks or of who gets a CPU. One is made
/// for each visit to the task.
template <class Class, class Steps>
struct Thread {
    ThreadState& state;
    Class& policy;
    Steps& script;
    /// A copy, since a compiler keeps in memory whatever another object points at.
    Context context;

    /// Whether its script can hand it an interaction, as no Participant stands between them.
    static constexpr bool kIsUnwrapped = std::is_base_of_v<ReleasedJobs, Steps>;
    /// Whether its class is HardCbs and none that builds on it, so that its short cuts hold.
    static constexpr bool kIsHardCbs = std::is_same_v<Class, engine::Final<HardCbs>>;

    [[nodiscard]] bool could_run() const { return state.awake && !policy.is_throttled(); }
    [[nodiscard]] Instant next_event(Instant alarm) const {
        return earliest(earliest(script.next_event(), state.wake_at), alarm);
    }

    // These two do all that is due now, in this order: finish, replenish, release, wake.

    /// `interact` returns whether it could perform a step. If not, the update stops there, and
    /// this returns false.
    [[nodiscard]] bool update_running(auto interact) const {
        // A step that ends at the very deadline is left to end.
        if (script.is_late(context.now) && state.remaining > 0_ns) {
            abandon_job();
        }
        if (state.remaining == 0_ns) [[likely]] {
            if (!proceed(interact)) [[unlikely]] {
                return false;
            }
        }
        policy.review(context);
        announce_releases();
        return true;
    }

    void update_off_cpu(auto before_waking) const {
        if (script.is_late(context.now) && state.wake_at > context.now) {
            abandon_job();
            state.wake_at = state.awake ? Instant::never() : context.now;
        }
        policy.review(context);
        announce_releases();
        if (state.wake_at <= context.now) [[likely]] {
            before_waking(context);
            wake();
        } else if (!state.awake || state.remaining > 0_ns ||
                   (policy.is_throttled() && !script.goes_on_throttled())) {
            return;
        }
        static_cast<void>(proceed([](const Step& /*needs_cpu*/) { return false; }));
    }

    void report_unfinished() const {
        while (const std::optional<Job> job = script.take_unfinished()) {
            context.emit({.kind = EventKind::Unfinished, .job = &*job});
        }
    }

private:
    void announce_releases() const {
        for (const Job* job = nullptr; (job = script.unannounced(context.now)); script.announce()) {
            context.emit({.kind = EventKind::Release, .job = job});
        }
    }

    void wake() const {
        state.awake = state.woke = true;
        state.wake_at = Instant::never();
        policy.wake(context);
    }

    void block(Instant wake_at) const {
        state.awake = false;
        state.wake_at = wake_at;
        if constexpr (kIsUnwrapped && kIsHardCbs) {
            state.has_job ? policy.block(context) : policy.idle_until(context, wake_at);
        } else {
            policy.block(context);
        }
        const Detail in_job = wake_at == Instant::never() ? Detail::Awaiting : Detail::Sleep;
        context.emit({.kind = EventKind::Block,
                      .detail = state.has_job ? in_job : Detail::Idle,
                      .server = policy.server(),
                      .until = state.has_job ? wake_at : Instant::never()});
    }

    /// Goes on until it needs a CPU, blocks, or has to sit out a yield. Returns false if it stops
    /// short of that, before an interaction.
    [[nodiscard]] bool proceed(auto interact) const {
        for (bool goes_on = true; goes_on;) {
            if (!script.has_step()) {
                goes_on = begin_stretch();
                continue;
            }
            // Not const, or GCC keeps it in memory.
            DrawnStep step = script.next_step(context.now);
            if constexpr (kIsUnwrapped) {
                if (is_interaction(step.kind)) [[unlikely]] {
                    if (interact(*step.source)) {
                        continue;
                    }
                    script.put_back();
                    return begin_step({StepKind::Run, 0_ns});
                }
            }
            goes_on = begin_step(step);
        }
        return true;
    }

    // These two return whether it can go straight on.

    [[nodiscard]] bool begin_step(DrawnStep step) const {
        using Kind = StepOutcome::Kind;
        if (script.is_late(context.now) && step.length > 0_ns) {
            abandon_job();
            return true;
        }
        const auto [outcome, length] = perform(step, policy, context);
        if (outcome == Kind::Work || outcome == Kind::Spin) {
            state.remaining = length;
            state.spinning_since = outcome == Kind::Spin ? context.now : Instant::never();
        } else if (outcome == Kind::Sleep) {
            block(context.now + length);
        } else if (outcome == Kind::Block) {
            block(Instant::never());
        }
        // A job's end needs no budget.
        return outcome == Kind::Done ||
               (outcome == Kind::Throttled && state.has_job && !script.has_step());
    }

    [[nodiscard]] bool begin_stretch() const {
        if (state.has_job) {
            end_job();
        }
        const auto [kind, until] = script.next_stretch(context.now);
        if (kind == Script::Stretch::Kind::Job) {
            announce_releases();
            state.has_job = true;
            policy.begin_job(script.job());
        } else if (kind == Script::Stretch::Kind::Idle) {
            block(until);
        }
        return kind != Script::Stretch::Kind::Idle;
    }

    void end_job() const {
        context.emit({.kind = script.is_abandoned() ? EventKind::Drop : EventKind::Finish,
                      .job = &script.job(),
                      .server = policy.server()});
        policy.end_job(context, script.job());
        state.has_job = false;
    }

    void abandon_job() const {
        script.abandon(context.now);
        state.remaining = 0_ns;
    }
};

}  // namespace cbsim
