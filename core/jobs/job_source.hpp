#pragma once

// A task's jobs, drawn one at a time. The same task and seed give the same jobs to every backend.

#include "cbsim/core/jobs/random.hpp"
#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/task.hpp"

#include <memory>
#include <vector>

namespace cbsim {

/// The releases before `end`, in order. Past the last, `job().release` is Instant::never().
/// Two of these, one ahead of the other, stand for a backlog of any length without storing it.
class ReleaseSequence {
public:
    ReleaseSequence(const Task& task, std::uint64_t seed, Instant end);

    [[nodiscard]] const Job& job() const { return job_; }

    void advance() {
        ++job_.index;
        if (job_.release < regular_until_) [[likely]] {
            job_.release += fixed_period_;
            job_.deadline += fixed_period_;
        } else {
            release_irregular();
        }
    }

private:
    void release_at(Instant release, Duration deadline);
    void release_irregular();

    Job job_;
    /// After a job released before this, the next comes a fixed period later, within the run.
    Instant regular_until_;
    /// 0 if the workload has none.
    Duration fixed_period_;

    /// A periodic task never needs this, so it is kept apart, and more tasks fit in a cache.
    struct Irregular {
        /// 0 if the workload has none.
        Duration deadline;
        Instant end;
        const Workload* workload;
        RandomStream random;
        DrawMemory memory{};
        /// How late its jitter made this release.
        Duration delay{};
    };
    std::unique_ptr<Irregular> irregular_;
};

struct DrawnStep {
    StepKind kind;
    /// At least 1 ns for a Run.
    Duration length;
    /// For an interaction: the step itself.
    const Step* source = nullptr;
};

/// The job in hand, and its steps.
class JobSource {
public:
    JobSource(const Task& task, std::uint64_t seed, Instant end);

    [[nodiscard]] const Job& job() const { return releases_.job(); }
    [[nodiscard]] bool has_step() const { return step_ != body_end_; }

    DrawnStep next_step() {
        if (step_ == fixed_first_step_) [[likely]] {
            ++step_;
            return {first_kind_, first_length_, fixed_first_step_};
        }
        const Step& step = *step_++;
        const auto* fixed = std::get_if<Duration>(&step.length);
        return {step.kind, fixed != nullptr ? *fixed : draw_length(step), &step};
    }

    /// Draws the steps that are left, so that giving up on a job leaves later ones unchanged.
    void skip_steps();

    /// Call once no step is left.
    void next_job() {
        next_release();
        open_steps();
    }

    // Its two halves: between them the job is known, and has no steps yet.
    void next_release() { releases_.advance(); }
    void open_steps() {
        if (listed_) [[unlikely]] {
            select_body();
        }
        step_ = body_;
    }
    void close_steps() { step_ = body_end_; }

private:
    Duration draw_length(const Step& step);
    void select_body();

    const Step* step_ = nullptr;
    const Step* body_ = nullptr;
    const Step* body_end_ = nullptr;
    /// The body's first step if its length is fixed, and a copy: most jobs need no other, and
    /// the body is a cache miss away.
    const Step* fixed_first_step_ = nullptr;
    Duration first_length_;
    StepKind first_kind_{};
    bool listed_;
    ReleaseSequence releases_;

    struct Draws {
        const Workload* workload;
        RandomStream random;
        /// One for each step of the workload's own body.
        std::vector<DrawMemory> memories;
    };
    std::unique_ptr<Draws> draws_;
};

}  // namespace cbsim
