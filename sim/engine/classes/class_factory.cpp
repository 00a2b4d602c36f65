#include "cbsim/sim/engine/classes/class_factory.hpp"

#include "cbsim/core/rules/placement.hpp"
#include "cbsim/sim/engine/classes/counted.hpp"
#include "cbsim/sim/engine/classes/deferrable.hpp"
#include "cbsim/sim/engine/classes/fixed_priority.hpp"
#include "cbsim/sim/engine/classes/plain_edf.hpp"
#include "cbsim/sim/engine/classes/soft_cbs.hpp"

namespace cbsim {
namespace {

/// `throttles` is null unless RT throttling counts the task's time.
template <class Class>
AnyClass owned(RtThrottle* throttles, Class policy) {
    if (throttles != nullptr) {
        return AnyClass{std::make_unique<CountedAsRealTime<Class>>(std::move(policy), throttles)};
    }
    return AnyClass{std::make_unique<engine::Final<Class>>(std::move(policy))};
}

}  // namespace

ClassFactory::ClassFactory(const Setup& setup)
    : setup_{setup},
      first_cpus_{starting_cpus(setup, setup.platform.dispatch)},
      domains_(setup.domains.size()),
      grub_scales_{grub::scales_of(setup)},
      supervisors_{make_supervisors(setup)},
      rt_throttles_(setup.platform.cpus, RtThrottle{setup.platform}),
      grub_cpus_(setup.platform.cpus),
      fair_groups_(setup.platform.cpus, FairGroup{.server = FairServer{setup.platform}}) {
    for (const PlacedTask& task : setup.tasks) {
        domains_[index_of(task.domain)].has_fixed_priorities |=
            has_priority(task.scheduling.policy);
    }
    for (std::size_t domain = 0; domain < domains_.size(); ++domain) {
        const auto& scale = grub_scales_[domain];
        for (std::size_t position = 0; scale && position < setup.domains[domain].size();
             ++position) {
            grub_cpus_[index_of(setup.domains[domain][position])] = {&*scale,
                                                                     scale->busy(position)};
        }
    }
}

AnyClass ClassFactory::make(TaskId id) {
    const Platform& platform = setup_.platform;
    const PlacedTask& task = setup_.tasks[index_of(id)];
    const Scheduling& scheduling = task.scheduling;
    DomainShare& domain = domains_[index_of(task.domain)];
    RtThrottle* throttles =
        throttles_rt(platform) && domain.has_fixed_priorities ? rt_throttles_.data() : nullptr;

    switch (scheduling.policy) {
    case Policy::Deadline: {
        const HardCbs server{*scheduling.reservation, platform};
        if (is_adaptive(scheduling)) {
            return owned(throttles,
                         AdaptiveCbs{server, adaptive_runtimes_.emplace_back(
                                                 task, supervisors_[index_of(task.domain)])});
        }
        if (grub_scales_[index_of(task.domain)]) {
            return owned(throttles, ReclaimingCbs{server, scheduling.reservation->reclaim,
                                                  grub_cpus_.data(), first_cpus_[index_of(id)]});
        }
        return throttles != nullptr ? owned(throttles, server) : AnyClass{server};
    }
    case Policy::SoftCbs:
        return owned(throttles, SoftCbs{*scheduling.reservation, platform.tick});
    case Policy::Deferrable:
        return owned(throttles, Deferrable{*scheduling.reservation, platform.tick});
    case Policy::Edf:
        return owned(throttles, PlainEdf{});
    case Policy::Fifo:
    case Policy::RoundRobin:
        return owned(throttles, FixedPriority{throttles, scheduling, platform, places_});
    case Policy::Other:
        break;
    }
    FairGroup* group =
        has_fair_server(platform) ? &fair_groups_[index_of(first_cpus_[index_of(id)])] : nullptr;
    return owned(nullptr, Background{id, platform.other_slice, domain.last_round, group});
}

}  // namespace cbsim
