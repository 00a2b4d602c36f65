#include "cbsim/sim/linux/backend/departures.hpp"

#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::real {
namespace {

bool has_policy(const Setup& setup, bool (*test)(Policy)) {
    return std::ranges::any_of(
        setup.tasks, [&](const PlacedTask& task) { return test(task.scheduling.policy); });
}

void compare_ticks(const Setup& setup, std::vector<std::string>& found) {
    const Duration wanted = setup.platform.tick;
    if (wanted == 0_ns) {
        return;
    }
    if (const Duration tick = kernel_tick(); std::max(tick - wanted, wanted - tick) > 1_us) {
        found.push_back(fmt::format(
            "the scenario's tick is {0}, and the kernel's is {1} (HZ={2}); use --set tick={1}, or "
            "another kernel",
            cbsim::to_string(wanted), cbsim::to_string(tick), (1_s + tick / 2) / tick));
    }
    if (has_policy(setup, has_server) && has_hrtick_dl()) {
        found.emplace_back(
            "the scenario has a tick, and the kernel has HRTICK_DL, which notices an empty budget "
            "at once; use --set tick=0, or write NO_HRTICK_DL to debugfs's sched/features");
    }
}

// Neither guard acts until real-time tasks nearly fill a CPU.
void compare_protection(const Setup& setup, std::vector<std::string>& found) {
    const Platform& platform = setup.platform;
    std::vector<double> loads(setup.domains.size());
    for (const PlacedTask& task : setup.tasks) {
        loads[index_of(task.domain)] +=
            is_ordinary(task.scheduling.policy) ? 0 : task.load.approximate();
    }
    if (std::ranges::max(loads) < std::min(rt_limit(platform).approximate(), 0.95)) {
        return;
    }
    const auto compare = [&](const char* guard, bool wanted, bool present) {
        if (wanted != present) {
            found.push_back(fmt::format(
                "the {} has {}, and the {} has none; change the setting `protection`, or use "
                "another kernel",
                wanted ? "scenario" : "kernel", guard, wanted ? "kernel" : "scenario"));
        }
    };
    if (has_policy(setup, has_priority) && rt_limit(platform) < Bandwidth::whole_cpu()) {
        compare("RT throttling", throttles_rt(platform), has_rt_throttling());
    }
    if (has_policy(setup, is_ordinary)) {
        compare("a fair server", has_fair_server(platform),
                is_kernel_at_least(6, 12) &&
                    read_value(scheduler_file("fair_server/cpu0/runtime")) != "0");
    }
}

}  // namespace

std::vector<std::string> find_departures(const Setup& setup) {
    std::vector<std::string> found;
    compare_ticks(setup, found);
    compare_protection(setup, found);
    return found;
}

}  // namespace cbsim::real
