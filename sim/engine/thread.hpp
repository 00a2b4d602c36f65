#pragma once

#include "cbsim/core/model/job_source.hpp"
#include "cbsim/core/model/scenario.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// A task working through its jobs: it releases them, runs their steps, blocks and wakes, and
/// tells its scheduling class. It knows nothing of other tasks or of who gets a CPU.
class Thread {
public:
    Thread(TaskId id, const Scenario& scenario)
        : id_{id},
          drops_late_jobs_{scenario.platform.late_jobs == LateJobs::Drop},
          wakeup_cost_{scenario.platform.wakeup_cost},
          arrivals_{scenario.tasks[index_of(id)], scenario.seed, Instant{scenario.duration}},
          jobs_{scenario.tasks[index_of(id)], scenario.seed, Instant{scenario.duration}} {
        wake_at_ = jobs_.job().release;
    }

    [[nodiscard]] TaskId id() const { return id_; }
    [[nodiscard]] bool is_awake() const { return awake_; }
    /// The CPU time until its current step ends.
    [[nodiscard]] Duration remaining() const { return remaining_; }
    /// The next release, wake-up or drop.
    [[nodiscard]] Instant next_event() const {
        return std::min({arrivals_.job().release, wake_at_, drop_at_});
    }
    [[nodiscard]] const Job& job() const { return jobs_.job(); }

    void execute(Duration time) { remaining_ -= time; }

    /// Adds the cost of a switch, and of the wake-up before it, to its work. Returns their sum.
    Duration add_overhead(Duration switch_cost) {
        const Duration overhead = switch_cost + std::exchange(unpaid_wakeup_, 0_ns);
        remaining_ = std::min(remaining_ + overhead, kLongestDuration * 2);
        return overhead;
    }

    /// Does all that is due now, in this order: finish, replenish, release, wake.
    template <class Class>
    [[gnu::always_inline]] void update(Class& policy, Context& context) {
        if (drop_at_ <= context.now) [[unlikely]] {
            cut_step_short(context.now);
        }
        if (awake_ && remaining_ == 0_ns && !(yielded_ && policy.is_throttled())) {
            proceed(policy, context);
        }
        policy.review(context);
        release_due_jobs(context);
        if (wake_at_ <= context.now) {
            wake(policy, context);
        }
        if (awake_ && remaining_ == 0_ns && !(yielded_ && policy.is_throttled())) {
            proceed(policy, context);
        }
    }

    /// Reports the jobs that were released and have not ended.
    void report_unfinished(Context& context) {
        while (jobs_.job().index < arrivals_.job().index) {
            emit_job(context, EventKind::Unfinished, jobs_.job());
            jobs_.skip_steps();
            jobs_.next_job();
        }
    }

private:
    [[gnu::always_inline]] void emit_job(Context& context, EventKind kind, const Job& job,
                                         std::optional<ServerState> server = {}) const {
        context.recorder.emit([&] {
            return Event{
                .at = context.now, .kind = kind, .task = id_, .job = job, .server = server};
        });
    }

    [[gnu::always_inline]] void release_due_jobs(Context& context) {
        while (arrivals_.job().release <= context.now) {
            emit_job(context, EventKind::Release, arrivals_.job());
            arrivals_.advance();
        }
    }

    template <class Class>
    [[gnu::always_inline]] void wake(Class& policy, Context& context) {
        awake_ = true;
        wake_at_ = Instant::never();
        unpaid_wakeup_ = wakeup_cost_;
        if (!has_job_) {
            begin_job(policy);
        }
        policy.wake(context);
    }

    template <class Class>
    [[gnu::always_inline]] void block(Class& policy, Context& context, Detail reason,
                                      Instant wake_at) {
        awake_ = false;
        wake_at_ = wake_at;
        policy.block(context);
        context.recorder.emit([&] {
            const auto until = reason == Detail::Sleep ? std::optional{wake_at} : std::nullopt;
            return Event{.at = context.now,
                         .kind = EventKind::Block,
                         .detail = reason,
                         .task = id_,
                         .server = policy.server(),
                         .until = until};
        });
    }

    template <class Class>
    void begin_job(Class& policy) {
        has_job_ = true;
        drop_at_ = drops_late_jobs_ ? jobs_.job().deadline : Instant::never();
        policy.begin_job(jobs_.job());
    }

    /// Goes on until it needs a CPU, blocks, or has yielded.
    template <class Class>
    [[gnu::always_inline]] void proceed(Class& policy, Context& context) {
        yielded_ = false;
        while (awake_ && remaining_ == 0_ns && !yielded_) {
            if (jobs_.has_step()) {
                begin_step(policy, context);
            } else {
                end_job(policy, context);
            }
        }
    }

    template <class Class>
    [[gnu::always_inline]] void begin_step(Class& policy, Context& context) {
        const DrawnStep step = jobs_.next_step();
        if (step.length > 0_ns && drop_at_ <= context.now) [[unlikely]] {
            abandon_job();
        } else if (step.kind == StepKind::Run) [[likely]] {
            remaining_ = step.length;
        } else if (step.kind == StepKind::Yield) {
            policy.yield(context);
            yielded_ = policy.is_throttled() && jobs_.has_step();
        } else if (step.length > 0_ns) {
            block(policy, context, Detail::Sleep, context.now + step.length);
        }
    }

    /// If the next job is released by now, the task does not block, so it has no wake-up check.
    template <class Class>
    [[gnu::always_inline]] void end_job(Class& policy, Context& context) {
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
        } else {
            has_job_ = false;
            drop_at_ = Instant::never();
            block(policy, context, Detail::Idle, jobs_.job().release);
        }
    }

    /// The deadline has come. A step that ends at this very instant is left to end.
    void cut_step_short(Instant now) {
        if (remaining_ > 0_ns || yielded_ || (!awake_ && wake_at_ > now)) {
            abandon_job();
            wake_at_ = awake_ ? Instant::never() : now;
        }
    }

    void abandon_job() {
        jobs_.skip_steps();
        abandoned_ = true;
        yielded_ = false;
        remaining_ = 0_ns;
    }

    TaskId id_;
    bool awake_ = false;
    bool has_job_ = false;
    /// Its next step waits until the throttle that a yield began is over.
    bool yielded_ = false;
    bool abandoned_ = false;
    bool drops_late_jobs_;
    Duration remaining_;
    Instant wake_at_;
    Instant drop_at_ = Instant::never();
    Duration wakeup_cost_;
    Duration unpaid_wakeup_;
    /// The next job to be released. All from `jobs_` up to it are the backlog.
    ReleaseSequence arrivals_;
    JobSource jobs_;
};

}  // namespace cbsim
