#include "cbsim/sim/study/advice/tuning.hpp"

#include <algorithm>

namespace cbsim {

// A program that is held back may only slow down, with no job late, so its rate is checked too.
std::vector<TrialVerdict> judge_trial(const Trial& trial, const Scenario& scenario,
                                      const std::vector<TaskOrigin>& origins) {
    std::vector<TrialVerdict> verdicts;
    for (std::size_t task = 0; task < trial.counts.size(); ++task) {
        const JobCounts& counts = trial.counts[task];
        const auto period = fixed_period(*scenario.tasks[task].workload);
        const auto periods = static_cast<std::uint64_t>(
            period && origins[task].has_job_in_every_period ? counts.span / *period : 0);
        if (counts.late > 0) {
            verdicts.push_back(TrialVerdict::Late);
        } else if (counts.jobs < kFewestJobs) {
            verdicts.push_back(TrialVerdict::TooFewJobs);
        } else {
            const bool keeps_up = trial.lost_events || counts.jobs + 2 >= periods - periods / 50;
            verdicts.push_back(keeps_up ? TrialVerdict::Holds : TrialVerdict::FallsBehind);
        }
    }
    return verdicts;
}

// A late job may have taken the next one's work in too, so it counts for no more than twice the
// longest so far.
void learn_from(const Trial& trial, Scenario& scenario) {
    for (std::size_t index = 0; index < trial.counts.size(); ++index) {
        Workload workload = *scenario.tasks[index].workload;
        const Duration known = execution_time(workload).planned;
        const Duration seen = std::min({trial.counts[index].longest_job, known * 2,
                                        workload.deadline.value_or(kLongestDuration) / 10 * 9});
        auto* const replay = std::get_if<Replay>(&workload.body.back().length);
        if (seen > known && replay != nullptr) {
            std::vector<Duration> times = *replay->values;
            *std::ranges::max_element(times) += seen - known;
            replay->values = std::make_shared<const std::vector<Duration>>(std::move(times));
            scenario.tasks[index].workload = std::make_shared<const Workload>(std::move(workload));
        }
    }
}

SizeRequest with_more_headroom(SizeRequest request, const Platform& platform,
                               unsigned failed_rounds) {
    constexpr std::int64_t kPercentPerRound = 5;
    const auto rounds = static_cast<std::int64_t>(failed_rounds);
    request.margin += std::max(platform.allowance, 100_us) * rounds;
    if (rounds > 1) {
        request.headroom = std::max(
            request.headroom, Bandwidth{Duration{kPercentPerRound * rounds * rounds}, 100_ns});
    }
    return request;
}

}  // namespace cbsim
