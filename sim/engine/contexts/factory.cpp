#include "cbsim/sim/engine/contexts/factory.hpp"

#include "cbsim/sim/engine/contexts/background.hpp"
#include "cbsim/sim/engine/contexts/job_ranked.hpp"
#include "cbsim/sim/engine/contexts/textbook_servers.hpp"

namespace cbsim::engine {
namespace {

template <class Context, class... Arguments>
ContextFactory::Own make_own(Arguments&&... arguments) {
    return ContextFactory::Own{std::make_unique<Context>(std::forward<Arguments>(arguments)...)};
}

}  // namespace

ContextFactory::ContextFactory(const Plan& plan, TimerQueue& timers)
    : plan_{plan},
      timers_{timers},
      domains_(plan.setup.domains.size()),
      grub_scales_{grub::scales_of(plan.setup)},
      supervisors_{make_supervisors(plan.setup)},
      rt_bandwidth_{plan.setup.platform},
      grub_cpus_(plan.setup.platform.cpus) {
    const Setup& setup = plan.setup;
    for (const PlacedTask& task : setup.tasks) {
        domains_[index_of(task.domain)].is_rt_throttled |=
            has_priority(task.scheduling.policy) && throttles_rt(setup.platform);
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

ContextFactory::Own ContextFactory::own_context(TaskId id, CpuId first_cpu) {
    const Platform& platform = plan_.setup.platform;
    const PlacedTask& task = plan_.setup.tasks[index_of(id)];
    const Scheduling& scheduling = task.scheduling;
    DomainShare& domain = domains_[index_of(task.domain)];
    switch (budget_of(scheduling.policy)) {
    case Budget::Hard:
        return hard_cbs(task, first_cpu);
    case Budget::Soft:
        return make_own<SoftCbs>(*scheduling.reservation);
    case Budget::Deferrable:
        return make_own<Deferrable>(*scheduling.reservation);
    case Budget::None:
        break;
    }
    switch (order_of(scheduling.policy)) {
    case Order::Deadline:
        return make_own<PlainEdf>();
    case Order::Priority:
        return make_own<FixedPriority>(domain.is_rt_throttled ? &rt_bandwidth_ : nullptr,
                                       scheduling, platform, places_);
    case Order::Share:
        return make_own<Background>(platform.other_slice, domain.last_round);
    case Order::Custom:
        break;
    }
    return make_own<CustomPolicy>(plan_.scenario.tasks[index_of(id)]);
}

ContextFactory::Own ContextFactory::hard_cbs(const PlacedTask& task, CpuId first_cpu) {
    const Platform& platform = plan_.setup.platform;
    const HardCbs server{*task.scheduling.reservation, platform};
    if (is_adaptive(task.scheduling)) {
        return make_own<AdaptiveCbs>(
            server, adaptive_runtimes_.emplace_back(task, supervisors_[index_of(task.domain)]));
    }
    if (grub_scales_[index_of(task.domain)]) {
        return make_own<ReclaimingCbs>(server, task.scheduling.reservation->reclaim,
                                       platform.tick == 0_ns, grub_cpus_.data(), first_cpu);
    }
    return Own{server};
}

void ContextFactory::add_shared_contexts(Thread& thread, CpuId first_cpu) {
    const Platform& platform = plan_.setup.platform;
    const PlacedTask& task = plan_.setup.tasks[index_of(thread.id)];
    if (!is_ordinary(task.scheduling.policy)) {
        if (domains_[index_of(task.domain)].is_rt_throttled) {
            thread.lent.push_back(&rt_bandwidth_);
        }
    } else if (has_fair_server(platform)) {
        const auto [entry, is_new] =
            fair_servers_.try_emplace(first_cpu, platform, first_cpu, timers_);
        if (is_new) {
            timers_.add(entry->second, task.domain);
        }
        entry->second.add_member(thread.id, thread.timer);
        thread.lent.push_back(&entry->second);
    }
}

}  // namespace cbsim::engine
