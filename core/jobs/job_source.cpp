#include "cbsim/core/jobs/job_source.hpp"

#include <algorithm>

namespace cbsim {

ReleaseSequence::ReleaseSequence(const Task& task, std::uint64_t seed, Instant end)
    : fixed_period_{fixed_period(*task.workload).value_or(0_ns)},
      irregular_{std::make_unique<Irregular>(
          Irregular{task.workload->deadline.value_or(0_ns),
                    end,
                    task.workload.get(),
                    {seed, task.name, RandomStream::Purpose::Releases}})} {
    const Workload& workload = *task.workload;
    if (fixed_period_ > 0_ns && irregular_->deadline > 0_ns && workload.jitter == 0_ns) {
        regular_until_ = end - fixed_period_;
    }
    if (workload.period) {
        release_at(Instant{workload.offset}, irregular_->deadline);
    } else {
        release_irregular();
    }
}

void ReleaseSequence::release_at(Instant release, Duration deadline) {
    Irregular& own = *irregular_;
    if (own.workload->jitter > 0_ns) {
        own.delay = draw(Uniform{0_ns, own.workload->jitter}, own.random, own.memory);
    }
    job_.release = release + own.delay < own.end ? release + own.delay : Instant::never();
    job_.deadline = deadline > 0_ns ? release + deadline : Instant::never();
}

void ReleaseSequence::release_irregular() {
    auto& [deadline, end, workload, random, memory, delay] = *irregular_;
    if (workload->period) {
        release_at(job_.release - delay + std::max(draw(*workload->period, random, memory), 1_ns),
                   deadline);
    } else if (job_.index < workload->jobs.size()) {
        const ListedJob& listed = workload->jobs[static_cast<std::size_t>(job_.index)];
        release_at(Instant{workload->offset + listed.at}, listed.deadline.value_or(deadline));
    } else {
        release_at(end, 0_ns);
    }
}

JobSource::JobSource(const Task& task, std::uint64_t seed, Instant end)
    : listed_{!task.workload->period},
      releases_{task, seed, end},
      draws_{std::make_unique<Draws>(Draws{task.workload.get(),
                                           {seed, task.name, RandomStream::Purpose::Steps},
                                           std::vector<DrawMemory>(task.workload->body.size())})} {
    select_body();
    step_ = body_;
}

void JobSource::skip_steps() {
    while (has_step()) {
        next_step();
    }
}

Duration JobSource::draw_length(const Step& step) {
    DrawMemory used_once;
    const bool shared_body = body_ == draws_->workload->body.data();
    DrawMemory& memory =
        shared_body ? draws_->memories[static_cast<std::size_t>(&step - body_)] : used_once;
    const Duration length = draw(step.length, draws_->random, memory);
    return step.kind == StepKind::Run ? std::max(length, 1_ns) : length;
}

void JobSource::select_body() {
    const Workload& workload = *draws_->workload;
    const auto index = static_cast<std::size_t>(job().index);
    const bool has_own = job().index < workload.jobs.size() && !workload.jobs[index].body.empty();
    const Body& body = has_own ? workload.jobs[index].body : workload.body;
    body_ = body.data();
    body_end_ = body_ + body.size();
    fixed_first_step_ = nullptr;
    if (!body.empty() && std::holds_alternative<Duration>(body_->length)) {
        fixed_first_step_ = body_;
        first_kind_ = body_->kind;
        first_length_ = std::get<Duration>(body_->length);
    }
}

}  // namespace cbsim
