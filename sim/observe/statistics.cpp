#include "cbsim/sim/observe/statistics.hpp"

namespace cbsim {

Summary Statistics::summary() const {
    Summary summary{
        .elapsed = end_.since_start(), .interrupted = interrupted_, .cpu_busy = cpu_busy_};
    for (std::size_t i = 0; i < tallies_.size(); ++i) {
        Tally tally = tallies_[i];
        set_state(tally, end_, false, false);
        TaskSummary task{.released = tally.released,
                         .finished = tally.finished,
                         .dropped = tally.dropped,
                         .misses = tally.misses,
                         .max_tardiness = tally.max_tardiness,
                         .longest_unfinished = tally.longest_unfinished,
                         .throttles = tally.throttles,
                         .throttled = tally.held_back,
                         .preemptions = tally.preemptions,
                         .migrations = tally.migrations,
                         .cpu_time = tally.cpu_time,
                         .overhead = std::min(tally.overhead, tally.cpu_time)};
        if (tally.finished > 0) {
            const std::vector<HistogramBin> bins = histograms_[i].bins();
            const Wide mean = (tally.response_sum + tally.finished / 2) / tally.finished;
            task.response = {Duration{static_cast<std::int64_t>(mean)}, percentile(bins, 99),
                             bins.back().longest, bins};
        }
        summary.tasks.push_back(std::move(task));
    }
    return summary;
}

}  // namespace cbsim
