#include "cbsim/core/analysis/bounds/fixed_priority_rta.hpp"

namespace cbsim::analysis {

Response fixed_priority_response(const Sporadic& task, std::span<const Interferer> others,
                                 Delays delays, WorkLimit& limit) {
    constexpr std::size_t kMostStepsWhenLate = 100'000;
    std::size_t steps_when_late = 0;
    Wide worst = 0;
    Wide finish = 1;
    const auto release_of = [&](Wide job) { return job * task.period.ns() - delays.jitter.ns(); };
    for (Wide job = 0; finish > release_of(job); ++job) {
        for (Wide previous = 0; finish != previous;) {
            if (steps_when_late == 0 && !limit.spend(others.size() + 1)) {
                return {};
            }
            previous = finish;
            finish = delays.blocking.ns() + (job + 1) * task.wcet.ns();
            for (const Interferer& other : others) {
                finish += std::min<Wide>(other.task.request(previous + other.jitter.ns()),
                                         Wide{1} << 100U);
            }
            worst = std::max(worst, finish - release_of(job));
            steps_when_late += worst > task.deadline.ns() ? others.size() + 1 : 0;
            if (steps_when_late > kMostStepsWhenLate || finish > kLatestDeadline.ns()) {
                return {steps_when_late > 0 ? Answer::No : Answer::Undecided, {}};
            }
        }
    }
    return {yes_if(worst <= task.deadline.ns()), Duration{static_cast<std::int64_t>(worst)}};
}

}  // namespace cbsim::analysis
