#include "cbsim/sim/observe/summary.hpp"

#include "cbsim/sim/observe/histogram.hpp"

#include <algorithm>

namespace cbsim {
namespace {

void add(std::optional<std::uint64_t>& sum, std::optional<std::uint64_t> part) {
    if (part) {
        sum = sum.value_or(0) + *part;
    }
}

// Many tasks' times together can pass what a Duration holds; the sum stops at the limit.
void add(std::optional<Duration>& sum, std::optional<Duration> part) {
    if (part) {
        sum = std::min(sum.value_or(0_ns) + *part, kLatestDeadline.since_start());
    }
}

std::optional<Responses> all_responses(const Summary& summary, std::uint64_t finished) {
    if (finished == 0) {
        return std::nullopt;
    }
    Responses all;
    Wide sum = 0;
    for (const TaskSummary& task : summary.tasks) {
        if (task.response) {
            sum += Wide{task.response->mean.ns()} * task.finished;
            all.max = std::max(all.max, task.response->max);
            all.histogram.insert(all.histogram.end(), task.response->histogram.begin(),
                                 task.response->histogram.end());
        }
    }
    std::ranges::stable_sort(all.histogram, {}, &HistogramBin::longest);
    all.mean = Duration{static_cast<std::int64_t>(sum / finished)};
    all.p99 = percentile(all.histogram, 99);
    return all;
}

}  // namespace

std::optional<Bandwidth> reserved_bandwidth(const Scheduling& scheduling, const TaskSummary& task) {
    const auto& reservation = scheduling.reservation;
    return reservation ? std::optional{Bandwidth{task.mean_runtime.value_or(reservation->runtime),
                                                 reservation->period}}
                       : std::nullopt;
}

TaskSummary total_of(const Summary& summary) {
    TaskSummary total;
    for (const TaskSummary& task : summary.tasks) {
        total.released += task.released;
        total.finished += task.finished;
        total.dropped += task.dropped;
        total.misses += task.misses;
        total.max_tardiness = std::max(total.max_tardiness, task.max_tardiness);
        total.longest_unfinished = std::max(total.longest_unfinished, task.longest_unfinished);
        total.overflows += task.overflows;
        if (task.latency && (!total.latency || task.latency->max > total.latency->max)) {
            total.latency = task.latency;
        }
        add(total.throttles, task.throttles);
        add(total.throttled, task.throttled);
        add(total.preemptions, task.preemptions);
        add(total.migrations, task.migrations);
        add(total.cpu_time, task.cpu_time);
        add(total.overhead, task.overhead);
    }
    total.response = all_responses(summary, total.finished);
    return total;
}

}  // namespace cbsim
