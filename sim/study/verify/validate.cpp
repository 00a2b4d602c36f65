#include "cbsim/sim/study/verify/validate.hpp"

#include <algorithm>

namespace cbsim {

void FinishTimes::record(const Event& event) {
    if (ends_job(event.kind)) {
        times_[index_of(event.task)].push_back(event.kind == EventKind::Finish ? event.at
                                                                               : Instant::never());
    }
}

std::optional<Duration> Agreement::percentile(std::size_t percent) const {
    return errors.empty() ? std::nullopt
                          : std::optional{errors[(errors.size() * percent + 99) / 100 - 1]};
}

Agreement compare_jobs(const FinishTimes& expected, const FinishTimes& actual, Instant end,
                       Duration tolerance) {
    Agreement agreement;
    const auto earlier_finish = [](const JobPair& pair) {
        return earliest(pair.expected, pair.actual);
    };
    for (std::size_t task = 0; task < expected.times().size(); ++task) {
        const auto id = id_at<TaskId>(task);
        const std::size_t jobs =
            std::max(expected.times()[task].size(), actual.times()[task].size());
        for (std::size_t job = 0; job < jobs; ++job) {
            const JobPair pair{id, job, expected.of(id, job), actual.of(id, job)};
            if (earlier_finish(pair) == Instant::never()) {
                continue;
            }
            const Duration error =
                earliest(std::max(pair.expected, pair.actual), end) - earlier_finish(pair);
            agreement.errors.push_back(error);
            ++agreement.jobs;
            agreement.within_tolerance += error <= tolerance ? 1U : 0U;
            if (error > tolerance &&
                (!agreement.first_difference ||
                 earlier_finish(pair) < earlier_finish(*agreement.first_difference))) {
                agreement.first_difference = pair;
            }
        }
    }
    std::ranges::sort(agreement.errors);
    return agreement;
}

}  // namespace cbsim
