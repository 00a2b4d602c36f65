#include "cbsim/sim/linux/host/profile.hpp"

#include "cbsim/core/text/names.hpp"
#include "cbsim/sim/formats/scenario/setting_table.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/study/calibration/calibration.hpp"

#include <fmt/core.h>

namespace cbsim::real {
namespace {

constexpr const char* kOrigin = "--config this-machine";

Protection protection_here() {
    const bool has_server =
        is_kernel_at_least(6, 12) && read_value(scheduler_file("fair_server/cpu0/runtime")) != "0";
    if (has_rt_throttling()) {
        return has_server ? Protection::Both : Protection::Throttling;
    }
    return has_server ? Protection::FairServer : Protection::None;
}

}  // namespace

// 6.5 changed GRUB's formula.
std::vector<Setting> settings_of_kernel(const std::string& release) {
    const Version version = version_of(release);
    Reclaiming reclaiming = version < Version{6, 5} ? Reclaiming::Linux61 : Reclaiming::Linux618;
    if (counts_fair_server_twice(version)) {
        reclaiming = Reclaiming::Linux612;
    }
    const bool admits_ext_server = version >= Version{7, 0} && version < Version{7, 2};
    std::vector<Setting> settings{{"reclaiming", std::string{name_of(reclaiming)}, {}},
                                  {"idle_server_bandwidth", admits_ext_server ? "0.05" : "0", {}}};
    if (version < Version{6, 12}) {
        settings.insert(settings.end(),
                        {{"kernel_bandwidth", "0", {}}, {"protection", "throttling", {}}});
    }
    if (version >= Version{7, 2}) {
        settings.push_back({"rt_runtime", "1s", {}});
    }
    return settings;
}

std::vector<Setting> settings_of_this_machine(std::vector<std::string>& assumed) {
    std::vector<Setting> settings = settings_of_kernel(kernel_release());
    const auto set = [&](const char* key, std::string_view value) {
        settings.push_back({key, std::string{value}, kOrigin});
    };
    const auto copy = [&](const char* key, const std::string& path, const char* unit) {
        if (const long long value = number_in(read_value(path)); value > 0) {
            set(key, fmt::format("{}{}", value, unit));
        }
    };
    const HostCpus domain = own_root_domain();
    const AdmissionLimit limit = admission_limit(domain);
    const Protection protection = protection_here();
    set("rules", "linux");
    set("admission", "reject");
    set("allowance", cbsim::to_string(kStockAllowance));
    set("cpus", std::to_string(domain.size()));
    set("tick", cbsim::to_string(has_hrtick_dl() ? 0_ns : kernel_tick()));
    set("spin_tick", cbsim::to_string(has_hrtick_dl() ? 0_ns : kernel_tick()));
    set("protection", name_of(protection));
    // debugfs rounds the limit down to 2^-20, and the sysctl is in whole microseconds.
    set("rt_runtime", limit.limit
                          ? fmt::format("{}us", static_cast<std::int64_t>(
                                                    (limit.limit->scaled(10'000'000) + 9) / 10))
                          : "none");
    copy("rr_slice", "/proc/sys/kernel/sched_rr_timeslice_ms", "ms");
    copy("period_min", "/proc/sys/kernel/sched_deadline_period_min_us", "us");
    copy("period_max", "/proc/sys/kernel/sched_deadline_period_max_us", "us");
    const std::string server = scheduler_file(fmt::format("fair_server/cpu{}/", domain.front()));
    copy("fair_server_runtime", server + "runtime", "ns");
    copy("fair_server_period", server + "period", "ns");
    if (const Duration period{number_in(read_value(server + "period"))}; period > 0_ns) {
        const Bandwidth share{Duration{number_in(read_value(server + "runtime"))}, period};
        set("kernel_bandwidth", fmt::format("{:.9f}", share.approximate()));
    }
    // The next rebuild counts schedutil's threads, if the last has not.
    if (limit.schedutil_share > Bandwidth{}) {
        const double held = std::max(limit.kernel_share, limit.schedutil_share).approximate();
        const double fair_server =
            resolve_settings(settings).platform.kernel_bandwidth.approximate();
        set("idle_server_bandwidth", fmt::format("{:.9f}", std::max(held - fair_server, 0.0)));
    }
    if (!limit.was_read) {
        assumed.emplace_back("rt_runtime");
    }
    if (!read_value(scheduler_file("features"))) {
        assumed.insert(assumed.end(), {"HRTICK_DL", "the fair server"});
    }
    return settings;
}

}  // namespace cbsim::real
