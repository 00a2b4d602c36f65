#include "cbsim/core/analysis/sporadic.hpp"

#include "cbsim/core/rules/bandwidth_pool.hpp"

namespace cbsim::analysis {

bool fits(std::span<const Bandwidth> shares, std::size_t cpus) {
    BandwidthPool pool;
    pool.give(BandwidthPool::Share{Bandwidth::whole_cpu()}, cpus);
    for (const Bandwidth share : shares) {
        pool.take(BandwidthPool::Share{std::min(share, Bandwidth{1_ms, 1_ns})});
    }
    return pool.has_room_for(BandwidthPool::Share{Bandwidth{}});
}

bool utilization_fits(TaskSet tasks, std::size_t cpus) {
    std::vector<Bandwidth> shares;
    std::ranges::transform(tasks, std::back_inserter(shares), &Sporadic::utilization);
    return fits(shares, cpus);
}

std::optional<Duration> time_to_absorb(Wide work, TaskSet tasks, std::size_t cpus,
                                       std::span<const Bandwidth> also_taken) {
    constexpr Wide kUnit = Wide{1} << 44U;
    Wide spare = kUnit * static_cast<Wide>(cpus);
    for (const Sporadic& task : tasks) {
        spare -= task.utilization().scaled(kUnit) + 1;
    }
    for (const Bandwidth share : also_taken) {
        spare -= share.scaled(kUnit) + 1;
    }
    const Wide time = spare > 0 ? work * kUnit / spare + 1 : kLatestDeadline.ns();
    return time <= kLongestDuration.ns() ? std::optional{Duration{static_cast<std::int64_t>(time)}}
                                         : std::nullopt;
}

Wide demand_surplus(TaskSet tasks) {
    Wide surplus = 0;
    for (const Sporadic& task : tasks) {
        surplus += task.utilization().scaled(std::max(task.period - task.deadline, 0_ns).ns()) + 1;
    }
    return surplus;
}

Wide last_deadline_by(TaskSet tasks, Wide limit) {
    Wide last = 0;
    for (const Sporadic& task : tasks) {
        if (limit >= task.deadline.ns()) {
            last = std::max(last, limit - static_cast<std::int64_t>(limit - task.deadline.ns()) %
                                              task.period.ns());
        }
    }
    return last;
}

}  // namespace cbsim::analysis
