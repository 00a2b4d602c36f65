#pragma once

#include "cbsim/core/jobs/script.hpp"

namespace cbsim {

/// The script of a task with `phases`. A pass through a phase is the waits before its first work,
/// then its job, then the waits after its last work. A job is released when the thread gets to it,
/// so there is never a backlog.
class Program : public Script {
public:
    Program(const Task& task, const Scenario& scenario, Timers& timers);

    [[nodiscard]] Instant first_wake_up() const override;
    [[nodiscard]] Instant next_event() const override { return Instant::never(); }

    /// A job is released at the target of the timer that was waited for last, or when another task
    /// woke it; and otherwise now.
    Stretch next_stretch(Instant now) override;
    [[nodiscard]] const Job& job() const override { return job_; }
    [[nodiscard]] bool has_step() const override { return step_ < stretch_end_; }
    /// A Timer step comes back as a Sleep of what is left until its target.
    DrawnStep next_step(Instant now) override;
    void note_woken(Instant at) override { paced_at_ = is_in_job_ ? paced_at_ : at; }

    [[nodiscard]] const Job* unannounced(Instant /*now*/) const override {
        return is_announced_ ? nullptr : &job_;
    }
    void announce() override { is_announced_ = true; }

    void abandon(Instant now) override;
    std::optional<Job> take_unfinished() override;

private:
    bool next_pass();

    const Workload* workload_;
    Instant end_;
    RandomStream random_;
    std::vector<Timers::State*> timers_;
    /// By phase, then step.
    std::vector<std::vector<DrawMemory>> memories_;

    std::uint64_t loops_done_ = 0;
    std::size_t phase_ = 0;
    std::uint64_t passes_done_ = 0;
    std::size_t step_ = 0;
    std::size_t stretch_end_ = 0;
    std::optional<Instant> paced_at_;
    std::uint64_t released_ = 0;
    Job job_;
    bool is_in_job_ = false;
    bool is_announced_ = true;
};

}  // namespace cbsim
