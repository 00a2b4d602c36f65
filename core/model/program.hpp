#pragma once

#include "cbsim/core/model/job_source.hpp"
#include "cbsim/core/model/timers.hpp"

namespace cbsim {

/// The steps of a self-paced task. They come in stretches: a pass through a phase is the waits
/// before its first work, then its job, then the waits after its last work.
class Program {
public:
    enum class Stretch : std::uint8_t { Waits, Job, None };

    Program(const Task& task, std::uint64_t seed, Timers& timers);

    [[nodiscard]] bool has_step() const { return step_ < stretch_end_; }

    /// A Timer step comes back as a Sleep of what is left until its target.
    DrawnStep next_step(Instant now);
    /// Gives up the rest of the job.
    void skip_steps(Instant now);

    /// Call once no step is left. A job is released at the target of the timer that was waited
    /// for last, if there was one, and otherwise now.
    Stretch next_stretch(Instant now);

    /// The last one released.
    [[nodiscard]] const Job& job() const { return job_; }

private:
    bool next_pass();

    const Workload* workload_;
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
};

}  // namespace cbsim
