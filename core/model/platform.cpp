#include "cbsim/core/model/platform.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {

Platform default_platform(Rules rules) {
    Platform platform;
    platform.rules = rules;
    if (rules == Rules::Linux) {
        platform.dispatch = Dispatch::Linux;
        platform.spin_tick = 4_ms;
        platform.rt_runtime = 950_ms;
        platform.kernel_bandwidth = {platform.fair_server_runtime, platform.fair_server_period};
        platform.protection = Protection::FairServer;
    }
    return platform;
}

Bandwidth rt_limit(const Platform& platform) {
    return {platform.rt_runtime.value_or(platform.rt_period), platform.rt_period};
}

bool has_overheads(const Platform& platform) {
    return platform.switch_cost + platform.wakeup_cost + platform.migration_cost > 0_ns;
}

bool has_wakeup_latency(const Platform& platform) {
    return bounds_of(platform.wakeup_latency).longest != 0_ns;
}

bool has_interrupts(const Platform& platform) {
    return std::ranges::any_of(platform.interrupts, [&](const Interrupt& interrupt) {
        return interrupt.cpus.empty() || index_of(interrupt.cpus.front()) < platform.cpus;
    });
}

bool has_delays(const Platform& platform) {
    return has_wakeup_latency(platform) || has_interrupts(platform);
}

bool has_random_delays(const Platform& platform) {
    return is_drawn(platform.wakeup_latency) ||
           std::ranges::any_of(platform.interrupts, [](const Interrupt& interrupt) {
               return is_drawn(interrupt.period) || is_drawn(interrupt.exec);
           });
}

bool comes_on(const Interrupt& interrupt, CpuId cpu) {
    return interrupt.cpus.empty() || std::ranges::binary_search(interrupt.cpus, cpu);
}

bool throttles_rt(const Platform& platform) {
    return (platform.protection == Protection::Throttling ||
            platform.protection == Protection::Both) &&
           rt_limit(platform) < Bandwidth::whole_cpu();
}

bool has_fair_server(const Platform& platform) {
    return platform.fair_server_runtime > 0_ns && (platform.protection == Protection::FairServer ||
                                                   platform.protection == Protection::Both);
}

std::vector<CpuList> domains_of(const Platform& platform) {
    if (platform.mode == Mode::Clustered && !platform.clusters.empty()) {
        return platform.clusters;
    }
    std::size_t size = platform.cpus;
    if (platform.mode != Mode::Global) {
        size = platform.mode == Mode::Partitioned ? 1 : platform.cluster_size;
    }
    std::vector<CpuList> domains((platform.cpus + size - 1) / size);
    for (std::size_t cpu = 0; cpu < platform.cpus; ++cpu) {
        domains[cpu / size].push_back(id_at<CpuId>(cpu));
    }
    return domains;
}

std::string to_string(const CpuList& cpus) {
    std::string text;
    for (std::size_t first = 0; first < cpus.size();) {
        std::size_t last = first;
        while (last + 1 < cpus.size() && index_of(cpus[last + 1]) == index_of(cpus[last]) + 1) {
            ++last;
        }
        text += fmt::format("{}{}", first == 0 ? "" : ",", index_of(cpus[first]));
        if (last != first) {
            text += fmt::format("-{}", index_of(cpus[last]));
        }
        first = last + 1;
    }
    return text;
}

}  // namespace cbsim
