#include "cbsim/sim/observe/statistics.hpp"

namespace cbsim {

void Statistics::record(const Event& event) {
    tallies_[index_of(event.task)].count(view_of(event), cpu_busy_.data());
    last_at_ = event.at;
    is_interrupted_ = event.detail == Detail::Interrupted;
}

Summary Statistics::summary() {
    Summary summary{
        .elapsed = last_at_.since_start(), .interrupted = is_interrupted_, .cpu_busy = cpu_busy_};
    for (Tally& tally : tallies_) {
        summary.tasks.push_back(
            tally.summary(setup_.tasks[summary.tasks.size()].scheduling, last_at_));
    }
    return summary;
}

}  // namespace cbsim
