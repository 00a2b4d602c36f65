#include "cbsim/sim/observe/audit/drain_meter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace cbsim::audit {
namespace {

constexpr long double kKernelUnit = 1 << 20;

long double in_kernel_units(long double share) {
    return std::floor(share * kKernelUnit) / kKernelUnit;
}

bool reclaims(const PlacedTask& task) {
    return task.scheduling.reservation && task.scheduling.reservation->reclaim;
}

}  // namespace

DrainMeter::DrainMeter(const State& state)
    : state_{state},
      meters_(state.tasks.size()),
      first_homes_{deal_cpus(state.setup)},
      busy_(state.setup.domains.size()),
      inactive_(state.setup.platform.cpus) {
    const auto per_cpu = [&](long double share, std::size_t domain) {
        const long double part =
            share / static_cast<long double>(state.setup.domains[domain].size());
        return is_linux() ? in_kernel_units(part) : part;
    };
    std::vector<long double> total(busy_.size());
    std::vector<long double> heaviest(busy_.size());
    for (const TaskState& task : state.tasks) {
        const std::size_t domain = index_of(task.placed->domain);
        const long double share =
            is_ordered_by_deadline(task.policy()) ? share_of(task.placed->load) : 0;
        total[domain] += per_cpu(share, domain);
        heaviest[domain] = std::max(heaviest[domain], share);
        inactive_[index_of(home_of(task))] += is_hard_cbs(task.policy()) ? share : 0;
        if (reclaims(*task.placed)) {
            busy_[domain] = 0;
        }
    }
    for (std::size_t domain = 0; domain < busy_.size(); ++domain) {
        const auto cpus = static_cast<long double>(state.setup.domains[domain].size());
        if (busy_[domain]) {
            busy_[domain] = total[domain] + (is_linux() ? 0 : heaviest[domain] * (cpus - 1) / cpus);
        }
    }
}

bool DrainMeter::follows_grub(const TaskState& task) const {
    return is_hard_cbs(task.policy()) && busy_[index_of(task.placed->domain)];
}

DrainMeter::Reading DrainMeter::read(const TaskState& task) {
    catch_up(task);
    Meter& meter = meters_[index_of(task.id)];
    const Reading reading = reclaims(*task.placed) ? Reading{Duration{std::llround(meter.used)},
                                                             2_ns + meter.ran / 1'000'000'000}
                                                   : Reading{meter.ran, 0_ns};
    meter.used = 0;
    meter.ran = 0_ns;
    return reading;
}

void DrainMeter::set_inactive(const TaskState& task, bool inactive) {
    const std::size_t home = index_of(home_of(task));
    if (std::exchange(meters_[index_of(task.id)].inactive, inactive) != inactive) {
        if (const TaskState* running = state_.occupants[home]) {
            catch_up(*running);
        }
        inactive_[home] += (inactive ? 1 : -1) * share_of(task.placed->load);
    }
}

long double DrainMeter::share_of(Bandwidth bandwidth) const {
    const long double share =
        std::min(static_cast<long double>(bandwidth.time().ns()) / bandwidth.interval().ns(), 1.0L);
    return is_linux() ? in_kernel_units(share) : share;
}

long double DrainMeter::servers_on(CpuId cpu, DomainId domain) const {
    const CpuList& cpus = state_.setup.domains[index_of(domain)];
    const long double server = share_of(state_.setup.platform.kernel_bandwidth);
    const auto spread_over = [&](std::size_t count) {
        const long double part = server / static_cast<long double>(count);
        return is_linux() ? in_kernel_units(part) : part;
    };
    if (!is_linux() || state_.setup.platform.reclaiming != Reclaiming::Linux612) {
        return spread_over(cpus.size()) * static_cast<long double>(cpus.size());
    }
    // Server i is spread over the first max(i, 1) CPUs, and again over the first i + 1.
    const auto position = static_cast<std::size_t>(std::ranges::find(cpus, cpu) - cpus.begin());
    long double sum = 0;
    for (std::size_t i = 0; i < cpus.size(); ++i) {
        for (const std::size_t count : {std::max<std::size_t>(i, 1), i + 1}) {
            sum += position < count ? spread_over(count) : 0;
        }
    }
    return sum;
}

long double DrainMeter::rate_of(const TaskState& task) const {
    const Platform& platform = state_.setup.platform;
    const Bandwidth limit = rt_limit(platform);
    const long double inverse_limit = static_cast<long double>(limit.interval().ns()) /
                                      std::max<std::int64_t>(limit.time().ns(), 1);
    const long double own = share_of(task.placed->load);
    const long double active = *busy_[index_of(task.placed->domain)] +
                               servers_on(*task.cpu, task.placed->domain) -
                               inactive_[index_of(*task.cpu)];
    if (!is_linux()) {
        return std::min(std::max(own, active) * inverse_limit, 1.0L);
    }
    const auto scaled = [&](long double share) {
        return in_kernel_units(share * std::floor(256 * inverse_limit) / 256);
    };
    const long double most = std::max(share_of(limit), 1 / kKernelUnit);
    const bool wraps = platform.reclaiming == Reclaiming::Linux612 && active > most;
    const long double others =
        platform.reclaiming == Reclaiming::Linux61 ? active + 1 - most : scaled(active);
    return std::clamp(std::max(scaled(own), wraps ? 0 : others), 1 / kKernelUnit, 1.0L);
}

void DrainMeter::catch_up(const TaskState& task) {
    Meter& meter = meters_[index_of(task.id)];
    const Duration time = state_.now - std::exchange(meter.since, state_.now) -
                          (task.spared - std::exchange(meter.spared, task.spared));
    if (task.cpu) {
        meter.ran += time;
        meter.used += reclaims(*task.placed) ? rate_of(task) * time.ns() : 0;
    }
}

}  // namespace cbsim::audit
