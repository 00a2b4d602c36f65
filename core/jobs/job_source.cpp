#include "cbsim/core/jobs/job_source.hpp"

#include <algorithm>

namespace cbsim {

ReleaseSequence::ReleaseSequence(const Task& task, std::uint64_t seed, Instant end)
    : fixed_period_{fixed_period(*task.workload).value_or(0_ns)},
      deadline_{task.workload->deadline.value_or(0_ns)},
      end_{end},
      workload_{task.workload.get()},
      random_{seed, task.name, RandomStream::Purpose::Releases} {
    if (fixed_period_ > 0_ns && deadline_ > 0_ns && workload_->jitter == 0_ns) {
        regular_until_ = end - fixed_period_;
    }
    if (workload_->period) {
        release_at(Instant{workload_->offset}, deadline_);
    } else {
        release_irregular();
    }
}

void ReleaseSequence::release_at(Instant release, Duration deadline) {
    if (workload_->jitter > 0_ns) {
        delay_ = draw(Uniform{0_ns, workload_->jitter}, random_, memory_);
    }
    job_.release = release + delay_ < end_ ? release + delay_ : Instant::never();
    job_.deadline = deadline > 0_ns ? release + deadline : Instant::never();
}

void ReleaseSequence::release_irregular() {
    if (workload_->period) {
        release_at(
            job_.release - delay_ + std::max(draw(*workload_->period, random_, memory_), 1_ns),
            deadline_);
    } else if (job_.index < workload_->jobs.size()) {
        const ListedJob& listed = workload_->jobs[job_.index];
        release_at(Instant{workload_->offset + listed.at}, listed.deadline.value_or(deadline_));
    } else {
        release_at(end_, 0_ns);
    }
}

JobSource::JobSource(const Task& task, std::uint64_t seed, Instant end)
    : listed_{!task.workload->period},
      releases_{task, seed, end},
      workload_{task.workload.get()},
      random_{seed, task.name, RandomStream::Purpose::Steps},
      memories_(workload_->body.size()) {
    select_body();
    step_ = body_;
}

void JobSource::skip_steps() {
    while (has_step()) {
        next_step();
    }
}

DrawnStep JobSource::draw_step(const Step& step) {
    if (const auto* fixed = std::get_if<Duration>(&step.length)) {
        return {step.kind, *fixed, &step};
    }
    DrawMemory used_once;
    const bool shared_body = body_ == workload_->body.data();
    DrawMemory& memory =
        shared_body ? memories_[static_cast<std::size_t>(&step - body_)] : used_once;
    const Duration length = draw(step.length, random_, memory);
    return {step.kind, step.kind == StepKind::Run ? std::max(length, 1_ns) : length};
}

void JobSource::select_body() {
    const bool has_own =
        job().index < workload_->jobs.size() && !workload_->jobs[job().index].body.empty();
    const Body& body = has_own ? workload_->jobs[job().index].body : workload_->body;
    body_ = body.data();
    body_end_ = body_ + body.size();
    fixed_first_step_ = nullptr;
    if (!body.empty() && std::holds_alternative<Duration>(body_->length)) {
        fixed_first_step_ = body_;
        first_step_ = draw_step(*body_);
    }
}

}  // namespace cbsim
