#pragma once

#include "support/naive_machine.hpp"

#include <numeric>

namespace cbsim::test {

inline Time held_by_servers(const NaiveMachine& machine, const NaiveTask& task, Time server,
                            Reclaiming formula) {
    const auto cpus = static_cast<Time>(machine.cpus_of(task).size());
    if (formula != Reclaiming::Linux612) {
        return server / cpus * cpus;
    }
    const auto position = std::ranges::count_if(
        machine.cpus_of(task), [&](CpuId cpu) { return static_cast<int>(cpu) < task.cpu; });
    Time held = 0;
    for (Time cpu = 0; cpu < cpus; ++cpu) {
        held += (position <= cpu ? server / (cpu + 1) : 0) +
                (position < cpu || position == 0 ? server / std::max<Time>(cpu, 1) : 0);
    }
    return held;
}

/// What a nanosecond costs a running task that reclaims, as a fraction.
inline std::pair<Time, Time> grub_price(const NaiveMachine& machine, const NaiveTask& task) {
    const Platform& platform = machine.platform;
    const bool is_linux = platform.rules == Rules::Linux;
    const auto cpus = static_cast<Time>(machine.cpus_of(task).size());
    const Bandwidth limit = rt_limit(platform);
    Time unit = limit.interval().ns();
    for (const NaiveTask& other : machine.tasks) {
        unit = is_ordered_by_deadline(other.policy) && !is_linux
                   ? std::lcm(unit, other.placed->load.interval().ns())
                   : unit;
    }
    unit = is_linux ? 1 << 20 : unit * cpus;
    const auto share = [&](Bandwidth bandwidth) {
        return static_cast<Time>(bandwidth.scaled(unit));
    };
    const auto formula = is_linux ? platform.reclaiming : Reclaiming::Linux618;
    Time active = held_by_servers(machine, task, share(platform.kernel_bandwidth), formula);
    Time heaviest = 0;
    for (const NaiveTask& other : machine.tasks) {
        if (other.placed->domain == task.placed->domain && is_ordered_by_deadline(other.policy)) {
            const bool inactive = other.policy == Policy::Deadline && other.is_inactive;
            active += share(other.placed->load) / cpus -
                      (inactive && other.home == task.cpu ? share(other.placed->load) : 0);
            heaviest = std::max(heaviest, share(other.placed->load));
        }
    }
    const Time own = share(task.placed->load);
    if (is_linux) {
        const Time inverse = 256 * limit.interval().ns() / limit.time().ns();
        active = formula == Reclaiming::Linux612 && active > share(limit) ? 0 : active;
        const Time others =
            formula == Reclaiming::Linux61 ? active + unit - share(limit) : active * inverse / 256;
        return {std::min(std::max(own * inverse / 256, others), unit), unit};
    }
    active = std::max(active + heaviest / cpus * (cpus - 1), own);
    return {std::min(active, share(limit)), share(limit)};
}

}  // namespace cbsim::test
