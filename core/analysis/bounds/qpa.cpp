#include "cbsim/core/analysis/bounds/qpa.hpp"

#include <vector>

namespace cbsim::analysis {
namespace {

constexpr Wide kFullSpeed = Wide{1} << 44U;

/// The time that some work takes beside the fluid shares.
class Supply {
public:
    explicit Supply(std::span<const Bandwidth> fluid) {
        for (const Bandwidth share : fluid) {
            speed_ -= share.scaled(kFullSpeed) + 1;
        }
    }

    template <class Work>
    [[nodiscard]] Wide time_for(TaskSet tasks, Work work_of) const {
        Wide work = 0;
        for (const Sporadic& task : tasks) {
            work += work_of(task);
        }
        return speed_ == kFullSpeed ? work : work * kFullSpeed / std::max<Wide>(speed_, 1) + 1;
    }

private:
    Wide speed_ = kFullSpeed;
};

// A first miss lies within the synchronous busy period, and before demand's surplus is absorbed.
std::optional<Wide> longest_interval(TaskSet tasks, std::span<const Bandwidth> fluid,
                                     WorkLimit& limit) {
    const auto absorbed = time_to_absorb(demand_surplus(tasks), tasks, 1, fluid);
    const Supply supply{fluid};
    Wide busy = 1;
    while (busy < absorbed.value_or(kLongestDuration).ns() && limit.spend(tasks.size() * 2)) {
        const Wide next =
            supply.time_for(tasks, [&](const Sporadic& task) { return task.request(busy); });
        if (next <= busy) {
            return busy;
        }
        busy = next;
    }
    return absorbed ? std::optional<Wide>{absorbed->ns()} : std::nullopt;
}

}  // namespace

std::optional<Duration> first_overload(TaskSet tasks, std::span<const Bandwidth> fluid) {
    const Supply supply{fluid};
    std::vector<Duration> deadlines;
    std::ranges::transform(tasks, std::back_inserter(deadlines), &Sporadic::deadline);
    for (WorkLimit limit;
         limit.spend(tasks.size() * 4) && std::ranges::min(deadlines) < kLongestDuration;) {
        const auto next = std::ranges::min_element(deadlines);
        if (supply.time_for(tasks, [&](const Sporadic& task) { return task.demand(next->ns()); }) >
            next->ns()) {
            return *next;
        }
        *next += tasks[static_cast<std::size_t>(next - deadlines.begin())].period;
    }
    return std::nullopt;
}

Answer qpa(TaskSet tasks, std::span<const Bandwidth> fluid) {
    std::vector<Bandwidth> utilizations{fluid.begin(), fluid.end()};
    std::vector<Bandwidth> densities = utilizations;
    for (const Sporadic& task : tasks) {
        utilizations.push_back(task.utilization());
        densities.push_back(task.density());
    }
    if (!fits(utilizations, 1) || fits(densities, 1)) {
        return yes_if(fits(utilizations, 1));
    }
    WorkLimit for_busy_period;
    const auto longest = longest_interval(tasks, fluid, for_busy_period);
    const Supply supply{fluid};
    WorkLimit limit;
    // If an interval's demand takes h, then every interval from h up to it passes too.
    Wide interval = last_deadline_by(
        tasks, longest.value_or(std::ranges::max(tasks, {}, &Sporadic::deadline).deadline.ns()));
    while (interval > 0) {
        const Wide needed =
            supply.time_for(tasks, [&](const Sporadic& task) { return task.demand(interval); });
        if (needed > interval) {
            return Answer::No;
        }
        if (!limit.spend(tasks.size() * 2)) {
            return Answer::Undecided;
        }
        interval = last_deadline_by(tasks, needed - 1);
    }
    return longest ? Answer::Yes : Answer::Undecided;
}

}  // namespace cbsim::analysis
