#include "cbsim/core/jobs/program.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

/// The positions of a pass's job: its first step, and the one after its last. Both are the body's
/// size if it has no work.
std::pair<std::size_t, std::size_t> job_steps_of(const Body& body) {
    const auto works = [](const Step& step) { return is_work(step.kind); };
    auto first = std::ranges::find_if(body, works);
    if (first == body.end()) {
        return {body.size(), body.size()};
    }
    while (first != body.begin() && std::prev(first)->kind == StepKind::Lock) {
        --first;
    }
    const auto end =
        std::find_if(std::find_if(body.rbegin(), body.rend(), works).base(), body.end(),
                     [](const Step& step) { return !only_gives(step.kind); });
    return {first - body.begin(), end - body.begin()};
}

}  // namespace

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
    if (is_interaction(step.kind)) {
        return {step.kind, 0_ns, &step};
    }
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
    const auto [first, end] = job_steps_of(phase.body);
    if (step_ != first) {
        stretch_end_ = step_ < first ? first : phase.body.size();
        return {Stretch::Kind::Waits};
    }
    stretch_end_ = end;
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
        phase_ = was_last ? static_cast<std::size_t>(
                                std::ranges::count(workload_->phases, true, &Phase::once))
                          : phase_ + 1;
        passes_done_ = 0;
    }
    step_ = stretch_end_ = 0;
    return true;
}

}  // namespace cbsim
