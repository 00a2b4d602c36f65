#pragma once

#include "cbsim/core/model/job_source.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"

#include <utility>

namespace cbsim {

/// A task working through its jobs: it releases them, runs their steps, blocks and wakes, and
/// tells its scheduling class. It knows nothing of other tasks or of who gets a CPU.
class Thread {
public:
    Thread(TaskId id, const Scenario& scenario)
        : drops_late_jobs_{scenario.platform.late_jobs == LateJobs::Drop},

          arrivals_{scenario.tasks[index_of(id)], scenario.seed, Instant{scenario.duration}},
          jobs_{scenario.tasks[index_of(id)], scenario.seed, Instant{scenario.duration}} {
        wake_at_ = jobs_.job().release;
    }

    [[nodiscard]] bool is_awake() const { return awake_; }
    /// The CPU time until its current step ends.
    [[nodiscard]] Duration remaining() const { return remaining_; }
    /// The next release, wake-up or drop.
    [[nodiscard]] Instant next_event() const {
        return earliest(earliest(arrivals_.job().release, wake_at_), drop_at_);
    }

    void execute(Duration time) { remaining_ -= time; }

    void add_work(Duration overhead) {
        remaining_ = std::min(remaining_ + overhead, kLongestDuration * 2);
    }
    /// Whether it has woken since the last call.
    bool take_wake_up() { return std::exchange(woke_, false); }

    // These two do all that is due now, in this order: finish, replenish, release, wake.

    template <class Class>
    [[gnu::always_inline]] void update_running(Class& policy, const Context& context) {
        // A step that ends at the very deadline is left to end.
        if (drop_at_ <= context.now && remaining_ > 0_ns) [[unlikely]] {
            abandon_job();
        }
        if (remaining_ == 0_ns) {
            proceed(policy, context);
        }
        policy.review(context);
        release_due_jobs(context);
    }

    template <class Class>
    [[gnu::always_inline]] void update_off_cpu(Class& policy, const Context& context) {
        if (drop_at_ <= context.now && wake_at_ > context.now) [[unlikely]] {
            abandon_job();
            wake_at_ = awake_ ? Instant::never() : context.now;
        }
        policy.review(context);
        release_due_jobs(context);
        if (wake_at_ <= context.now) {
            wake(policy, context);
            proceed(policy, context);
        } else if (awake_ && remaining_ == 0_ns && (abandoned_ || !policy.is_throttled()))
            [[unlikely]] {
            proceed(policy, context);
        }
    }

    /// Reports the jobs that were released and have not ended.
    void report_unfinished(const Context& context) {
        while (jobs_.job().index < arrivals_.job().index) {
            emit_job(context, EventKind::Unfinished, jobs_.job());
            jobs_.skip_steps();
            jobs_.next_job();
        }
    }

private:
    [[gnu::always_inline]] static void emit_job(const Context& context, EventKind kind,
                                                const Job& job,
                                                const ServerState* server = nullptr) {
        context.emit({.kind = kind, .job = &job, .server = server});
    }

    [[gnu::always_inline]] void release_due_jobs(const Context& context) {
        while (arrivals_.job().release <= context.now) {
            emit_job(context, EventKind::Release, arrivals_.job());
            arrivals_.advance();
        }
    }

    template <class Class>
    [[gnu::always_inline]] void wake(Class& policy, const Context& context) {
        awake_ = true;
        wake_at_ = Instant::never();
        woke_ = true;
        if (!has_job_) {
            begin_job(policy);
        }
        policy.wake(context);
    }

    template <class Class>
    [[gnu::always_inline]] void block(Class& policy, const Context& context, Detail reason,
                                      Instant wake_at) {
        awake_ = false;
        wake_at_ = wake_at;
        policy.block(context);
        context.emit({.kind = EventKind::Block,
                      .detail = reason,
                      .server = policy.server(),
                      .until = reason == Detail::Sleep ? wake_at : Instant::never()});
    }

    template <class Class>
    [[gnu::always_inline]] void begin_job(Class& policy) {
        has_job_ = true;
        drop_at_ = drops_late_jobs_ ? jobs_.job().deadline : Instant::never();
        policy.begin_job(jobs_.job());
    }

    /// Goes on until it needs a CPU, blocks, or has to sit out a yield.
    template <class Class>
    [[gnu::always_inline]] void proceed(Class& policy, const Context& context) {
        while (jobs_.has_step() ? begin_step(policy, context) : end_job(policy, context)) {
        }
    }

    // Both return whether it can go straight on.

    template <class Class>
    [[gnu::always_inline]] bool begin_step(Class& policy, const Context& context) {
        const DrawnStep step = jobs_.next_step();
        if (drop_at_ <= context.now && step.length > 0_ns) [[unlikely]] {
            abandon_job();
            return true;
        }
        if (step.kind == StepKind::Run) [[likely]] {
            remaining_ = step.length;
            return false;
        }
        if (step.kind == StepKind::Yield) {
            policy.yield(context);
            return !policy.is_throttled() || !jobs_.has_step();
        }
        if (step.length > 0_ns) {
            block(policy, context, Detail::Sleep, context.now + step.length);
        }
        return awake_;
    }

    /// If the next job is released by now, the task does not block, so it has no wake-up check.
    template <class Class>
    [[gnu::always_inline]] bool end_job(Class& policy, const Context& context) {
        if (abandoned_) [[unlikely]] {
            emit_job(context, EventKind::Drop, jobs_.job(), policy.server());
            abandoned_ = false;
        } else {
            emit_job(context, EventKind::Finish, jobs_.job(), policy.server());
        }
        jobs_.next_job();
        if (jobs_.job().release <= context.now) {
            release_due_jobs(context);
            begin_job(policy);
            return true;
        }
        has_job_ = false;
        drop_at_ = Instant::never();
        block(policy, context, Detail::Idle, jobs_.job().release);
        return false;
    }

    void abandon_job() {
        jobs_.skip_steps();
        abandoned_ = true;

        remaining_ = 0_ns;
    }

    bool awake_ = false;
    bool woke_ = false;
    bool has_job_ = false;

    bool abandoned_ = false;
    bool drops_late_jobs_;
    Duration remaining_;
    Instant wake_at_;
    Instant drop_at_ = Instant::never();

    /// The next job to be released. All from `jobs_` up to it are the backlog.
    ReleaseSequence arrivals_;
    JobSource jobs_;
};

}  // namespace cbsim
