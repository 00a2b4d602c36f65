#include "cbsim/core/analysis/machine_delays.hpp"

#include "cbsim/core/analysis/stochastic/stochastic.hpp"

#include <algorithm>

namespace cbsim::analysis {

std::optional<Duration> longest_latency(const Platform& platform) {
    const auto longest = bounds_of(platform.wakeup_latency).longest;
    return longest > 1_us ? 1_us * ((*longest - 1_ns) / 1_us + 1) : longest;
}

std::optional<Workload> with_latency(const Workload& workload, const Platform& platform) {
    const auto latency = longest_latency(platform);
    if (latency == 0_ns ||
        (latency && !workload.after.empty() && interactions_of(workload).empty())) {
        return as_sporadic(workload);
    }
    Workload delayed = workload.phases.empty() ? workload : as_sporadic(workload);
    if (!latency || !delayed.period || !interactions_of(workload).empty()) {
        return std::nullopt;
    }
    delayed.jitter += *latency;
    for (Step& step : delayed.body) {
        if (const Bounds sleep = bounds_of(step.length);
            step.kind == StepKind::Sleep && sleep.longest) {
            step.length =
                Uniform{sleep.shortest, std::min(*sleep.longest + *latency, kLongestDuration)};
        }
    }
    const Duration room =
        std::min(bounds_of(*delayed.period).shortest, delayed.deadline.value_or(kLongestDuration));
    return delayed.jitter < room ? std::optional{as_sporadic(delayed)} : std::nullopt;
}

Duration InterruptLoad::within(Duration time) const {
    Wide total = burst.ns();
    for (const Sporadic& source : sources) {
        total += source.utilization().scaled(time.ns()) + 1;
    }
    return capped(total);
}

// The time x on a CPU is the work and what interrupts it: x <= work + stretches * burst + U x.
std::optional<Duration> InterruptLoad::added_to(Duration work, Wide stretches) const {
    const Duration free = 1_s - (within(1_s) - burst);
    if (free <= 0_ns) {
        return std::nullopt;
    }
    const Duration fixed = capped(work.ns() + capped(stretches).ns() * Wide{burst.ns()});
    return sources.empty() ? 0_ns : capped(Bandwidth{1_s, free}.scaled(fixed.ns()) + 1) - work;
}

std::optional<InterruptLoad> interrupt_load(const Platform& platform, const CpuList& cpus) {
    InterruptLoad load;
    for (const Interrupt& interrupt : platform.interrupts) {
        if (std::ranges::none_of(cpus, [&](CpuId cpu) { return comes_on(interrupt, cpu); })) {
            continue;
        }
        const auto length = bounds_of(interrupt.exec).longest;
        const Duration gap = bounds_of(interrupt.period).shortest;
        if (!length || *length >= gap) {
            return std::nullopt;
        }
        load.sources.push_back({*length, gap, gap});
        load.burst = std::min(load.burst + *length, kLongestDuration);
    }
    return load;
}

Duration allowance_beyond_costs(const Platform& platform, const InterruptLoad& interrupts) {
    return std::max(
        platform.allowance - platform.wakeup_cost - platform.switch_cost - interrupts.burst, 0_ns);
}

InterruptLoad interrupts_anywhere(const Platform& platform) {
    CpuList cpus;
    for (std::size_t cpu = 0; cpu < platform.cpus; ++cpu) {
        cpus.push_back(id_at<CpuId>(cpu));
    }
    return interrupt_load(platform, cpus).value_or(InterruptLoad{});
}

}  // namespace cbsim::analysis
