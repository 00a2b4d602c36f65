#include "cbsim/core/jobs/program.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {

Program::Program(const Task& task, const Scenario& scenario, Timers& timers)
    : workload_{task.workload.get()},
      end_{scenario.duration},
      random_{scenario.seed, task.name, RandomStream::Purpose::Steps},
      timers_{timers.of(task)} {
    for (const Phase& phase : workload_->phases) {
        memories_.emplace_back(phase.body.size());
    }
}

Instant Program::first_wake_up() const {
    return Instant{workload_->offset} < end_ ? Instant{workload_->offset} : Instant::never();
}

std::optional<Job> Program::take_unfinished() {
    return std::exchange(is_in_job_, false) ? std::optional{job_} : std::nullopt;
}

DrawnStep Program::next_step(Instant now) {
    const Step& step = workload_->phases[phase_].body[step_];
    const Duration length = draw(step.length, random_, memories_[phase_][step_]);
    ++step_;
    paced_at_.reset();
    if (step.kind == StepKind::Timer) {
        paced_at_ =
            timers_[step.timer]->advance(std::max(length, 1_ns), Instant{workload_->offset}, now);
        return {StepKind::Sleep, std::max(*paced_at_ - now, 0_ns)};
    }
    return {step.kind, is_work(step.kind) ? std::max(length, 1_ns) : length};
}

void Program::abandon(Instant now) {
    while (has_step()) {
        next_step(now);
    }
    paced_at_.reset();
}

Program::Stretch Program::next_stretch(Instant now) {
    is_in_job_ = false;
    if (now >= end_ || (step_ == workload_->phases[phase_].body.size() && !next_pass())) {
        return {Stretch::Kind::Idle};
    }
    const Phase& phase = workload_->phases[phase_];
    const auto works = [](const Step& step) { return is_work(step.kind); };
    const auto here = phase.body.begin() + static_cast<std::ptrdiff_t>(step_);
    if (!works(*here)) {
        stretch_end_ = static_cast<std::size_t>(std::find_if(here, phase.body.end(), works) -
                                                phase.body.begin());
        return {Stretch::Kind::Waits};
    }
    stretch_end_ = static_cast<std::size_t>(
        phase.body.rend() - std::find_if(phase.body.rbegin(), phase.body.rend(), works));
    const Instant release = std::min(paced_at_.value_or(now), now);
    const auto deadline = phase.deadline ? phase.deadline : workload_->deadline;
    job_ = {released_++, release, deadline ? release + *deadline : Instant::never()};
    is_in_job_ = true;
    is_announced_ = false;
    return {Stretch::Kind::Job};
}

bool Program::next_pass() {
    if (++passes_done_ == workload_->phases[phase_].loop) {
        const bool was_last = phase_ + 1 == workload_->phases.size();
        if (was_last && ++loops_done_ == workload_->loop) {
            return false;
        }
        phase_ = was_last ? 0 : phase_ + 1;
        passes_done_ = 0;
    }
    step_ = stretch_end_ = 0;
    return true;
}

}  // namespace cbsim
