#include "cbsim/core/rules/adaptive.hpp"

#include "cbsim/core/rules/linux_cbs.hpp"

#include <algorithm>
#include <utility>

namespace cbsim {
namespace {

using linux_cbs::kBandwidthUnit;

Supervisor::Parts parts_rounded_up(Bandwidth bandwidth) {
    const Wide time = std::min(bandwidth.time(), bandwidth.interval()).ns();
    return static_cast<Supervisor::Parts>((time * kBandwidthUnit + bandwidth.interval().ns() - 1) /
                                          bandwidth.interval().ns());
}

}  // namespace

Controller::Controller(const Reservation& reservation, Duration job_deadline)
    : adaptation_{*reservation.adaptive},
      period_{reservation.period},
      periods_per_job_{(std::max(job_deadline, reservation.deadline) - reservation.deadline) /
                           reservation.period +
                       1},
      recent_(adaptation_.window) {}

Duration Controller::request(Duration demand, Duration error) {
    recent_[jobs_++ % recent_.size()] = demand;
    const std::int64_t periods_lost = error > 0_ns ? (error - 1_ns) / period_ + 1 : 0;
    const Duration peak = std::ranges::max(recent_);
    const Wide expected = peak.ns() + adaptation_.margin.scaled(peak.ns());
    const std::int64_t periods = std::max<std::int64_t>(periods_per_job_ - periods_lost, 1);
    // A task that is a whole job behind has that job's work to make up as well.
    const Wide jobs_of_work = periods_lost >= periods_per_job_ ? 2 : 1;
    const Wide runtime = (expected * jobs_of_work + periods - 1) / periods;
    return Duration{static_cast<std::int64_t>(
        std::clamp<Wide>(runtime, adaptation_.min.ns(), adaptation_.max.ns()))};
}

Supervisor::Client::Client(Supervisor& supervisor, const Reservation& reservation)
    : supervisor_{&supervisor},
      period_{reservation.period},
      min_{reservation.adaptive->min},
      wanted_{parts(reservation.runtime) - parts(min_)},
      held_{wanted_} {
    supervisor.above_minimums_ -= parts(min_);
    supervisor.free_ -= parts(reservation.runtime);
    supervisor.wanted_ += wanted_;
}

Supervisor::Parts Supervisor::Client::parts(Duration runtime) const {
    return parts_rounded_up({runtime, period_});
}

Duration Supervisor::Client::grant(Duration requested) {
    const Parts wanted = parts(requested) - parts(min_);
    const Parts all_wanted = supervisor_->wanted_ += wanted - std::exchange(wanted_, wanted);
    const Parts room = std::max<Parts>(supervisor_->above_minimums_, 0);
    const Parts fair = all_wanted > room ? wanted * room / all_wanted : wanted;

    Parts free = supervisor_->free_.load();
    Parts granted = 0;
    do {
        granted = std::clamp<Parts>(held_ + free, 0, fair);
    } while (!supervisor_->free_.compare_exchange_weak(free, free + held_ - granted));
    held_ = granted;
    const Duration most{
        static_cast<std::int64_t>(Wide{period_.ns()} * (parts(min_) + granted) / kBandwidthUnit)};
    return std::clamp(most, min_, requested);
}

std::deque<Supervisor> make_supervisors(const Setup& setup) {
    const Platform& platform = setup.platform;
    const auto per_cpu = static_cast<Supervisor::Parts>(rt_limit(platform).scaled(kBandwidthUnit)) -
                         parts_rounded_up(platform.kernel_bandwidth) -
                         parts_rounded_up(platform.idle_server_bandwidth);
    std::vector<Supervisor::Parts> rooms;
    for (const CpuList& cpus : setup.domains) {
        rooms.push_back(per_cpu * static_cast<Supervisor::Parts>(cpus.size()));
    }
    for (const PlacedTask& task : setup.tasks) {
        if (is_ordered_by_deadline(task.scheduling.policy) && !is_adaptive(task.scheduling)) {
            rooms[index_of(task.domain)] -= parts_rounded_up(task.load);
        }
    }
    return {rooms.begin(), rooms.end()};
}

AdaptiveRuntime::AdaptiveRuntime(const PlacedTask& task, Supervisor& supervisor)
    : controller_{*task.scheduling.reservation, task.deadline.value_or(0_ns)},
      client_{supervisor, *task.scheduling.reservation} {}

}  // namespace cbsim
