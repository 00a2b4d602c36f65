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

void Tally::count_chain(const EventView& event) {
    if (!chain_) {
        chain_ = std::make_unique<Chain>();
    }
    if (event.kind == EventKind::Overflow) {
        ++chain_->overflows;
    } else {
        chain_->latencies.add(event.at - event.origin);
    }
}

TaskSummary Tally::summary(const Scheduling& scheduling, Instant end) {
    TaskSummary task{.released = released_,
                     .dropped = dropped_,
                     .misses = misses_,
                     .max_tardiness = max_tardiness_,
                     .longest_unfinished = longest_unfinished_,
                     .throttles = throttles_,
                     .throttled = held_back_ + (awake_ && throttled_ ? end - raised_at_ : 0_ns),
                     .preemptions = preemptions_,
                     .migrations = std::max<std::uint64_t>(cpu_changes_, 1) - 1,
                     .cpu_time = cpu_time_,
                     .overhead = std::min(overhead_, cpu_time_)};
    std::tie(task.response, task.finished) = digest_of(responses_);
    if (chain_) {
        task.latency = digest_of(chain_->latencies).first;
        task.overflows = chain_->overflows;
    }
    if (scheduling.reservation && first_resize_ < end) {
        const Wide integral = Wide{scheduling.reservation->runtime.ns()} * first_resize_.ns() +
                              runtime_integral_ + Wide{runtime_.ns()} * (end - last_resize_).ns();
        task.mean_runtime = Duration{static_cast<std::int64_t>(integral / end.ns())};
    }
    return task;
}

}  // namespace cbsim
