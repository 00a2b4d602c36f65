#include "cbsim/sim/observe/tally.hpp"

#include <tuple>

namespace cbsim {
namespace {

/// With their number.
std::pair<std::optional<Responses>, std::uint64_t> digest_of(Histogram& times) {
    const std::vector<HistogramBin> bins = times.bins();
    std::uint64_t count = 0;
    for (const HistogramBin& bin : bins) {
        count += bin.jobs;
    }
    if (count == 0) {
        return {};
    }
    const Duration mean{static_cast<std::int64_t>((times.sum() + count / 2) / count)};
    return {Responses{mean, percentile(bins, 99), bins.back().longest, bins}, count};
}

}  // namespace

void Tally::count_chain(EventKind kind, Duration latency) {
    if (kind == EventKind::Overflow) {
        ++rare_->overflows;
        return;
    }
    if (!rare_->latencies) {
        rare_->latencies = std::make_unique<Histogram>();
    }
    rare_->latencies->add(latency);
}

TaskSummary Tally::summary(const Scheduling& scheduling, Instant end) {
    TaskSummary task{.released = released_,
                     .dropped = rare_->dropped,
                     .misses = misses_,
                     .max_tardiness = rare_->max_tardiness,
                     .longest_unfinished = rare_->longest_unfinished,
                     .throttles = throttles_,
                     .throttled = held_back_ + (awake_ && throttled_ ? end - raised_at_ : 0_ns),
                     .preemptions = preemptions_,
                     .migrations = std::max<std::uint64_t>(cpu_changes_, 1) - 1,
                     .cpu_time = cpu_time_,
                     .overhead = std::min(rare_->overhead, cpu_time_)};
    std::tie(task.response, task.finished) = digest_of(responses_);
    task.overflows = rare_->overflows;
    if (rare_->latencies) {
        task.latency = digest_of(*rare_->latencies).first;
    }
    if (scheduling.reservation && rare_->first_resize < end) {
        const Wide integral =
            Wide{scheduling.reservation->runtime.ns()} * rare_->first_resize.ns() +
            rare_->runtime_integral + Wide{rare_->runtime.ns()} * (end - rare_->last_resize).ns();
        task.mean_runtime = Duration{static_cast<std::int64_t>(integral / end.ns())};
    }
    return task;
}

}  // namespace cbsim
