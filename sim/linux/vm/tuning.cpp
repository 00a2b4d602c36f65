#include "cbsim/sim/linux/vm/tuning.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/linux_cbs.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::real {
namespace {

const std::string kSysctl = "/proc/sys/kernel/sched_";

bool holds(const std::string& path, std::int64_t value) {
    return read_value(path) == std::to_string(value);
}

void set_number(const std::string& path, std::int64_t value) {
    if (const int error = holds(path, value) ? 0 : write_value(path, std::to_string(value))) {
        throw Refusal{fmt::format("{} does not take {}: {}", path, value, describe_errno(error))};
    }
}

void tune_fair_servers(const Platform& platform) {
    for (const int cpu : online_cpus()) {
        const std::string folder = scheduler_file(fmt::format("fair_server/cpu{}/", cpu));
        if (!read_value(folder + "period")) {
            return;
        }
        if (!holds(folder + "period", platform.fair_server_period.ns())) {
            set_number(folder + "runtime", 0);
            set_number(folder + "period", platform.fair_server_period.ns());
        }
        set_number(folder + "runtime",
                   has_fair_server(platform) ? platform.fair_server_runtime.ns() : 0);
    }
}

// Where GRUB counts the fair server twice, even reading the two sysctls may change admission and
// GRUB for good. There the period is 1 s, and debugfs shows the ratio.
bool must_leave_rt_limit(const Platform& platform) {
    const auto shown = limit_in_debugfs(online_cpus());
    return counts_fair_server_twice(kernel_version()) && platform.rt_runtime &&
           platform.rt_period == 1_s &&
           (shown ? shown->limit.value_or(Bandwidth{}) : Bandwidth{950_ms, 1_s})
                   .scaled(linux_cbs::kBandwidthUnit) ==
               rt_limit(platform).scaled(linux_cbs::kBandwidthUnit);
}

void tune_rt_limit(const Platform& platform) {
    if (!holds(kSysctl + "rt_period_us", platform.rt_period / 1_us)) {
        set_number(kSysctl + "rt_runtime_us", -1);
        set_number(kSysctl + "rt_period_us", platform.rt_period / 1_us);
    }
    set_number(kSysctl + "rt_runtime_us", platform.rt_runtime ? *platform.rt_runtime / 1_us : -1);
}

}  // namespace

// The servers come first, since 6.12 no longer counts them once the limit has been touched.
void tune_guest(const Scenario& scenario) {
    const Platform& platform = scenario.platform;
    tune_fair_servers(platform);
    if (!must_leave_rt_limit(platform)) {
        tune_rt_limit(platform);
    }
    set_number(kSysctl + "rr_timeslice_ms", std::max<std::int64_t>(platform.rr_slice / 1_ms, 1));
    set_number(kSysctl + "deadline_period_min_us", 0);
    set_number(kSysctl + "deadline_period_max_us", platform.period_max / 1_us);
    set_number(kSysctl + "deadline_period_min_us", platform.period_min / 1_us);
    // A kernel that lacks the switch is reported as a departure, if that matters.
    write_value(scheduler_file("features"), kernel_tick_for(platform, scenario.resources) == 0_ns
                                                ? "HRTICK_DL"
                                                : "NO_HRTICK_DL");
}

}  // namespace cbsim::real
