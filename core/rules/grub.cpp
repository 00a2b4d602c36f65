#include "cbsim/core/rules/grub.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"

#include <algorithm>
#include <numeric>

namespace cbsim::grub {
namespace {

constexpr Parts kFinestUnit = Parts{1} << 44U;
constexpr Parts kRatioUnit = 256;  // Linux's 1 << RATIO_SHIFT

// A common denominator makes every rate exact. Where none is small enough, rates err by 2^-44.
Parts common_unit(const Platform& platform, std::size_t cpus, std::span<const Bandwidth> loads) {
    const auto width = static_cast<Parts>(cpus);
    Parts unit = 1;
    const auto include = [&](Bandwidth share) {
        const Parts denominator =
            share.interval().ns() / std::gcd(share.time().ns(), share.interval().ns());
        const Wide multiple = Wide{unit / std::gcd(unit, denominator)} * denominator;
        unit = static_cast<Parts>(std::min<Wide>(multiple, kFinestUnit));
    };
    include(rt_limit(platform));
    include(platform.kernel_bandwidth);
    std::ranges::for_each(loads, include);
    return std::min(unit * width, kFinestUnit);
}

}  // namespace

Instant zero_lag_time(const ServerState& server, const Reservation& reservation) {
    const Wide lead = Wide{server.budget.ns()} * reservation.period.ns() / reservation.runtime.ns();
    const Wide instant = std::min<Wide>(server.deadline.ns() - lead, kLatestDeadline.ns());
    return Instant{Duration{static_cast<std::int64_t>(instant)}};
}

Scale::Scale(const Platform& platform, std::size_t cpus, std::span<const Bandwidth> loads)
    : is_linux_{platform.rules == Rules::Linux},
      unit_{is_linux_ ? linux_cbs::kBandwidthUnit : common_unit(platform, cpus, loads)},
      limit_{std::max<Parts>(static_cast<Parts>(rt_limit(platform).scaled(unit_)), 1)} {
    const auto width = static_cast<Parts>(cpus);
    if (is_linux_) {
        const Duration runtime = std::max(rt_limit(platform).time(), 1_ns);
        const Wide inverse = Bandwidth{platform.rt_period, runtime}.scaled(kRatioUnit);
        inverse_limit_ = static_cast<Parts>(std::min<Wide>(inverse, unit_));
        busy_ = parts(platform.kernel_bandwidth) / width * width;
        for (const Bandwidth load : loads) {
            busy_ += parts(load) / width;
        }
        return;
    }
    Parts total = 0;
    Parts heaviest = 0;
    for (const Bandwidth load : loads) {
        total += parts(load);
        heaviest = std::max(heaviest, parts(load));
    }
    busy_ = (total + (width - 1) * heaviest + width - 1) / width + parts(platform.kernel_bandwidth);
}

// Linux rounds down. The textbook's rules round up, so that no task is undercharged.
Parts Scale::parts(Bandwidth bandwidth) const {
    bandwidth = std::min(bandwidth, Bandwidth::whole_cpu());
    const Wide round_up = is_linux_ ? 0 : bandwidth.interval().ns() - 1;
    return static_cast<Parts>((Wide{bandwidth.time().ns()} * unit_ + round_up) /
                              bandwidth.interval().ns());
}

Parts Scale::rate(Parts own, Parts inactive) const {
    const Parts active = std::max(own, busy_ - inactive);
    return std::clamp<Parts>(is_linux_ ? active * inverse_limit_ / kRatioUnit : active, 1,
                             denominator());
}

}  // namespace cbsim::grub
