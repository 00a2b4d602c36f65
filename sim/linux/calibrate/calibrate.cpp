#include "cbsim/sim/linux/calibrate/calibrate.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/profiles.hpp"
#include "cbsim/sim/formats/scenario/latency_histogram.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/linux/calibrate/cost_probes.hpp"
#include "cbsim/sim/linux/calibrate/load.hpp"
#include "cbsim/sim/linux/calibrate/wakeup_probe.hpp"
#include "cbsim/sim/linux/host/bandwidth.hpp"
#include "cbsim/sim/linux/host/cpusets.hpp"
#include "cbsim/sim/linux/host/machine.hpp"
#include "cbsim/sim/linux/host/profile.hpp"
#include "cbsim/sim/report/calibrate_report.hpp"
#include "cbsim/sim/report/wording.hpp"

#include <fmt/chrono.h>

#include <deque>

namespace cbsim::real {
namespace {

/// Shares a calibration's time among its parts.
class Timetable {
public:
    Timetable(Duration duration, std::function<bool(double)> keep_going)
        : duration_{duration}, keep_going_{std::move(keep_going)} {}

    /// Sleeps for `percent` of the duration. It looks up seldom, since that disturbs the probes.
    void spend(
        int percent, const std::function<void()>& meanwhile = [] {}) {
        const Duration length = duration_ / 100 * percent;
        const Duration end = read_clock(CLOCK_MONOTONIC) + length;
        spent_ += length;
        for (Duration left; (left = end - read_clock(CLOCK_MONOTONIC)) > 0_ns;) {
            if (keep_going_ && !keep_going_(Bandwidth{spent_ - left, duration_}.approximate())) {
                throw Refusal{"the calibration was interrupted; nothing was changed or written"};
            }
            meanwhile();
            sleep_for(std::min(left, 100_ms));
        }
    }

private:
    Duration duration_;
    std::function<bool(double)> keep_going_;
    Duration spent_;
};

// For some seconds after boot the kernel finishes its own set-up, in long stretches that cannot be
// preempted. They never come again, so they must not decide the allowance.
void await_end_of_boot(std::size_t cpus, const std::function<bool(double)>& keep_going) {
    constexpr Duration kLongestBoot = 20_s;
    constexpr Duration kSample = 300_ms;
    // /proc/uptime reads "seconds-up seconds-idle", the latter summed over the CPUs.
    const auto idle_time = [] {
        const std::string times = read_value("/proc/uptime").value_or("0 0");
        return parse_duration(times.substr(times.find(' ') + 1), 1_s);
    };
    const Duration nearly_all = kSample * static_cast<std::int64_t>(cpus) - kSample / 4;
    while (read_clock(CLOCK_BOOTTIME) < kLongestBoot && (!keep_going || keep_going(0))) {
        const Duration before = idle_time();
        sleep_for(kSample);
        if (idle_time() - before >= nearly_all) {
            return;
        }
    }
}

// The probe wakes often, to meet the rare parts of a fork that take long.
void measure_beside_forks(int cpu, Timetable& timetable, Measurements& measured) {
    const ForkLoop forks;
    const Duration start = read_clock(CLOCK_MONOTONIC);
    WakeupProbe probe{cpu, 100_us};
    timetable.spend(50, [&] { forks.move_to(probe.cpu()); });
    probe.stop();
    measured.charge_beside_forks = probe.charge();
    measured.share_of_forks = std::min(
        Bandwidth{forks.cpu_time(), read_clock(CLOCK_MONOTONIC) - start}.approximate(), 1.0);
}

// The sleep is cyclictest's usual one, and lets an idle CPU enter a sleep state.
void measure_wakeups(const HostCpus& cpus, Timetable& timetable, Measurements& measured) {
    std::deque<WakeupProbe> probes;
    for (const int cpu : cpus) {
        probes.emplace_back(cpu, 1_ms);
    }
    timetable.spend(32);
    for (WakeupProbe& probe : probes) {
        probe.stop();
        std::ranges::copy(probe.latency(), std::back_inserter(measured.latency));
        std::ranges::copy(probe.charge(), std::back_inserter(measured.charge));
    }
}

void measure_interruptions(const HostCpus& cpus, Timetable& timetable, Measurements& measured) {
    measured.interruptions.resize(cpus.size());
    std::vector<std::jthread> watchers;
    watchers.reserve(cpus.size());
    for (std::size_t i = 0; i < cpus.size(); ++i) {
        watchers.emplace_back([&, i](const std::stop_token& stop) {
            measured.interruptions[i] = watch_interruptions(cpus[i], stop);
        });
    }
    timetable.spend(16);
}

void measure_switches(int cpu, Timetable& timetable, Measurements& measured) {
    const std::jthread thread{
        [&](const std::stop_token& stop) { measured.context_switch = time_switches(cpu, stop); }};
    timetable.spend(1);
}

void measure_moves(const HostCpus& cpus, Timetable& timetable, Measurements& measured) {
    const std::jthread thread{[&](const std::stop_token& stop) {
        measured.move = cpus.size() > 1 ? time_moves(cpus.front(), cpus.back(), stop) : Samples{};
    }};
    timetable.spend(1);
}

// The load is for the wake-ups. It would only take the CPU from the other probes.
Measurements measure(const HostCpus& cpus, bool makes_load, Timetable timetable) {
    Measurements measured;
    measure_beside_forks(cpus.front(), timetable, measured);
    measure_interruptions(cpus, timetable, measured);
    measure_switches(cpus.front(), timetable, measured);
    measure_moves(cpus, timetable, measured);
    const auto load = makes_load ? std::make_unique<Load>() : nullptr;
    measure_wakeups(cpus, timetable, measured);
    if (measured.latency.empty() || measured.charge_beside_forks.empty()) {
        throw Refusal{
            "no wake-up could be measured, as this machine stalled or cbsim was stopped; "
            "calibrate again, for longer"};
    }
    return measured;
}

std::string present_time() {
    return fmt::format("{:%Y-%m-%d %H:%M} UTC", fmt::gmtime(std::time(nullptr)));
}

MachineProfile machine_profile(Calibration calibration, const std::vector<Setting>& rules) {
    MachineProfile profile{std::move(calibration), {}, {}};
    profile.text = profile_text(profile.calibration, rules);
    profile.settings = parse_profile({.name = "the calibration", .content = profile.text});
    return profile;
}

}  // namespace

MachineProfile calibrate(Duration duration, bool makes_load,
                         const std::function<bool(double)>& keep_going) {
    std::vector<std::string> assumed;
    const std::vector<Setting> rules = settings_of_this_machine(assumed);
    const HostCpus cpus = own_root_domain();
    const std::size_t rivals = deadline_threads(cpus).size();

    avoid_huge_pages();
    await_end_of_boot(online_cpus().size(), keep_going);
    Calibration calibration = calibration_of(measure(cpus, makes_load, {duration, keep_going}));
    calibration.method =
        fmt::format("Measured for {} at {}, on {} of Linux {}, {}.", cbsim::to_string(duration),
                    present_time(), counted(cpus.size(), "CPU"), printable(kernel_release()),
                    makes_load ? "beside busy loops and a fork loop" : "with no added load");
    if (!assumed.empty()) {
        calibration.warnings.push_back("the profile has the kernel version's defaults for " +
                                       listed(assumed) +
                                       "; root can read them where debugfs is mounted");
    }
    if (rivals > 0) {
        calibration.warnings.push_back(
            counted(rivals, "other deadline thread") +
            " ran during the calibration, and the time spent waiting for them was measured as "
            "latency. If your scenario has them as tasks, they would count twice: stop them and "
            "calibrate again");
    }
    return machine_profile(std::move(calibration), rules);
}

MachineProfile calibrate_from(const Text& histogram, const TimesLayout& layout) {
    std::vector<std::string> warnings = histogram.warnings;
    Calibration calibration =
        calibration_of(read_latency_histogram(histogram, layout, warnings), kStockAllowance);
    calibration.method = fmt::format("Taken from the histogram {} at {}.",
                                     in_quotes(histogram.name), present_time());
    calibration.warnings = std::move(warnings);
    return machine_profile(std::move(calibration), {{"rules", "linux", {}}});
}

}  // namespace cbsim::real
