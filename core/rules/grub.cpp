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
      reclaiming_{is_linux_ ? platform.reclaiming : Reclaiming::Linux618},
      width_{static_cast<Parts>(cpus)},
      unit_{is_linux_ ? linux_cbs::kBandwidthUnit : common_unit(platform, cpus, loads)},
      limit_{std::max<Parts>(static_cast<Parts>(rt_limit(platform).scaled(unit_)), 1)} {
    const Parts width = width_;
    if (is_linux_) {
        const Duration runtime = std::max(rt_limit(platform).time(), 1_ns);
        const Wide inverse = Bandwidth{platform.rt_period, runtime}.scaled(kRatioUnit);
        inverse_limit_ = static_cast<Parts>(std::min<Wide>(inverse, unit_));
        server_ = parts(platform.kernel_bandwidth);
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

// Each CPU's server is spread over the CPUs that are there when it is added. 6.12 adds each twice,
// while the CPUs come up one by one: as it starts (dl_server_apply_params), before its own CPU is
// active, and as that CPU joins the root domain (__dl_server_attach_root).
Parts Scale::busy(std::size_t position) const {
    if (reclaiming_ != Reclaiming::Linux612) {
        return busy_ + server_ / width_ * width_;
    }
    Parts servers = position == 0 ? server_ : 0;
    for (auto present = static_cast<Parts>(position) + 1; present <= width_; ++present) {
        servers += server_ / present * (present < width_ ? 2 : 1);
    }
    return busy_ + servers;
}

Parts Scale::rate(Parts own, Parts busy, Parts inactive) const {
    const auto over_limit = [&](Parts share) {
        return is_linux_ ? share * inverse_limit_ / kRatioUnit : share;
    };
    const Parts active = busy - inactive;
    Parts others = over_limit(active);
    if (reclaiming_ == Reclaiming::Linux61) {
        others = active + unit_ - limit_;
    } else if (reclaiming_ == Reclaiming::Linux612 && active > limit_) {
        others = 0;
    }
    return std::clamp<Parts>(std::max(over_limit(own), others), 1, denominator());
}

std::vector<std::optional<Scale>> scales_of(const Setup& setup) {
    std::vector<std::vector<Bandwidth>> loads(setup.domains.size());
    std::vector<bool> reclaims(loads.size());
    for (const PlacedTask& task : setup.tasks) {
        if (is_ordered_by_deadline(task.scheduling.policy)) {
            loads[index_of(task.domain)].push_back(task.load);
        }
        if (is_hard_cbs(task.scheduling.policy) && task.scheduling.reservation->reclaim) {
            reclaims[index_of(task.domain)] = true;
        }
    }
    std::vector<std::optional<Scale>> scales(loads.size());
    for (std::size_t domain = 0; domain < loads.size(); ++domain) {
        if (reclaims[domain]) {
            scales[domain].emplace(setup.platform, setup.domains[domain].size(), loads[domain]);
        }
    }
    return scales;
}

std::vector<DomainId> without_isolation(const Setup& setup) {
    std::vector<DomainId> broken;
    const auto scales = scales_of(setup);
    for (std::size_t domain = 0; domain < scales.size(); ++domain) {
        if (scales[domain] && scales[domain]->wraps()) {
            broken.push_back(id_at<DomainId>(domain));
        }
    }
    return broken;
}

}  // namespace cbsim::grub
