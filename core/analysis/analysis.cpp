#include "cbsim/core/analysis/analysis.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/admission.hpp"
#include "cbsim/core/rules/grub.hpp"
#include "cbsim/core/text/quoting.hpp"

#include <map>

namespace cbsim::analysis {
namespace {

/// `of_copy` is what was found for a task with the same jobs, reservation and overhead.
void add_probabilities(TaskResult& result, const Workload& workload, const Reservation& reservation,
                       const Options& options, const std::optional<Stochastic>& of_copy) {
    const double reserved = bandwidth_of(reservation).approximate();
    const auto demand = mean_demand(workload);
    const bool backlog_grows =
        demand && *demand >= reserved * (1 - 1e-9) && result.guaranteed != Answer::Yes &&
        !reservation.reclaim &&
        (*demand > reserved * (1 + 1e-9) ||
         execution_time(workload).longest != execution_time(workload).shortest);
    if (backlog_grows) {
        result.warnings.emplace_back(reason::BacklogGrows{reserved, *demand});
    }
    Reservation usable = reservation;
    usable.runtime -= result.overhead.value_or(reservation.runtime);
    if (usable.runtime <= 0_ns || !has_stochastic_model(workload, reservation)) {
        return;
    }
    const Stochastic& found = result.stochastic.emplace(
        of_copy ? *of_copy : analyze_stochastic(workload, usable, options.resolution));
    if (!found.converged) {
        result.warnings.emplace_back(reason::NoConvergence{});
    } else if (!found.stable && !backlog_grows) {
        result.warnings.emplace_back(reason::UnstableOnceRounded{found.resolution});
    } else if (const auto replayed = found.replayed_miss_ratio;
               replayed && *replayed > 0 &&
               (*replayed > 2 * found.miss_probability || *replayed < found.miss_probability / 2)) {
        result.warnings.emplace_back(reason::TimesCorrelated{*replayed, found.miss_probability});
    }
}

void withdraw_guarantees(std::span<const Member> members, DomainResult& domain, Answer at_best,
                         const Reason& reason) {
    domain.served = both(domain.served, at_best);
    domain.notes.push_back(reason);
    for (const Member& member : members) {
        if (!is_ordinary(member.placed->scheduling.policy)) {
            *member.result = {.guaranteed = both(member.result->guaranteed, at_best),
                              .reason = member.result->guaranteed == Answer::Yes
                                            ? reason
                                            : member.result->reason};
        }
    }
}

// The tests count interrupts as part of a runtime. A server that is spared them, and may use its
// whole budget, holds its CPU for longer than that.
std::optional<Reason> uncounted_delay(std::span<const Member> members, const Platform& platform,
                                      const InterruptLoad& interrupts) {
    for (const Member& member : members) {
        const Scheduling& scheduling = member.placed->scheduling;
        if (!member.counts_latency &&
            (!is_ordinary(scheduling.policy) || !member.locking->sections.empty())) {
            return reason::LatencyNotCovered{member.id};
        }
        if (platform.interrupt_accounting && !interrupts.sources.empty() &&
            scheduling.reservation && (member.model.may_overrun || !member.model.is_sporadic)) {
            return reason::InterruptsNotCharged{member.id};
        }
    }
    return std::nullopt;
}

DomainResult analyze_domain(const Plan& plan, DomainId id, std::span<Member> members,
                            bool is_isolated, const Blocking& blocking, bool steps) {
    const Platform& platform = plan.setup.platform;
    const std::size_t cpus = plan.setup.domains[index_of(id)].size();
    const auto bounded = interrupt_load(platform, plan.setup.domains[index_of(id)]);
    const InterruptLoad interrupts = bounded.value_or(InterruptLoad{});
    count_overheads(members, platform, cpus, interrupts);
    for (const Member& member : members) {
        *member.result = {.guaranteed = member.model.jobs_fit, .reason = member.model.reason};
    }
    DomainResult domain = analyze_deadline_tasks(members, platform, cpus, steps);
    analyze_fixed_priorities(members, platform, cpus, interrupts, domain, steps);
    if (const auto why = bounded ? uncounted_delay(members, platform, interrupts)
                                 : reason::UnboundedInterrupts{}) {
        withdraw_guarantees(members, domain, Answer::Undecided, *why);
    }
    if (!is_isolated) {
        withdraw_guarantees(members, domain, Answer::No, reason::GrubBreaksIsolation{});
    }
    if (std::ranges::any_of(members, [](const Member& one) {
            return !one.placed->cpus.empty() && !is_ordinary(one.placed->scheduling.policy);
        })) {
        withdraw_guarantees(members, domain, Answer::Undecided, reason::HasMasks{});
    }
    if (blocking.has_boosts(id) && !blocking.is_bounded(id)) {
        withdraw_guarantees(members, domain, Answer::Undecided, reason::UnboundedBoosts{});
    }
    if (!plan.scenario.omissions.empty()) {
        withdraw_guarantees(members, domain, Answer::Undecided, reason::FileHasOmissions{});
    }
    if (ignores_pins(plan.scenario)) {
        withdraw_guarantees(members, domain, Answer::Undecided, reason::PinsIgnored{});
    }
    if (std::ranges::any_of(plan.admission, [&](const Admission& admission) {
            return admission.domain == id && admission.refused;
        })) {
        withdraw_guarantees(members, domain, Answer::No, reason::NotAdmitted{});
    }
    for (const Member& member : members) {
        member.result->overhead = member.model.overhead;
    }
    return domain;
}

/// A test holds for the platform if it does for every domain that it is meant for.
Answer over_domains(const Plan& plan, const std::vector<DomainResult>& domains,
                    Answer Tests::*test) {
    std::optional<Answer> all;
    for (std::size_t domain = 0; domain < domains.size(); ++domain) {
        if ((plan.setup.domains[domain].size() == 1) == (test == &Tests::qpa) &&
            domains[domain].utilization > 0) {
            all = both(all.value_or(Answer::Yes), domains[domain].tests.*test);
        }
    }
    return all.value_or(Answer::Undecided);
}

}  // namespace

const Task* first_unanalysed(const Scenario& scenario) {
    const auto task = std::ranges::find_if(scenario.tasks, [](const Task& one) {
        return !descriptor_of(one.scheduling.policy).is_analysed;
    });
    return task == scenario.tasks.end() ? nullptr : &*task;
}

void require_analysed_policies(const Scenario& scenario) {
    if (const Task* task = first_unanalysed(scenario)) {
        throw Refusal{"task " + in_quotes(task->name) + " has policy " +
                      std::string{descriptor_of(task->scheduling.policy).name} +
                      ", which the analysis does not cover; `run` can simulate it"};
    }
}

Analysis analyze(const Plan& plan, const Options& options) {
    require_analysed_policies(plan.scenario);
    Analysis analysis{.schedulable = Answer::Yes,
                      .tasks = std::vector<TaskResult>(plan.setup.tasks.size())};
    const Platform& platform = plan.setup.platform;
    const Blocking blocking{plan};
    // With each, whether it counts the wake-up latency.
    std::map<std::pair<const Workload*, bool>, std::pair<Workload, bool>> workloads;
    std::vector<const Workload*> analysed;
    std::vector<std::vector<Member>> members(plan.setup.domains.size());
    for (std::size_t task = 0; task < analysis.tasks.size(); ++task) {
        const PlacedTask& placed = plan.setup.tasks[task];
        const Workload* given = plan.scenario.tasks[task].workload.get();
        const bool counts_locks = blocking.is_bounded(placed.domain);
        const auto [entry, is_new] = workloads.try_emplace({given, counts_locks});
        if (is_new) {
            const Workload plain = counts_locks ? without_locks(*given) : *given;
            const auto delayed = with_latency(plain, platform);
            entry->second = {
                delayed ? *delayed : as_sporadic(plain),
                delayed && (!has_wakeup_latency(platform) || interactions_of(*given).empty())};
        }
        const Workload& workload = *analysed.emplace_back(&entry->second.first);
        members[index_of(placed.domain)].emplace_back(
            Member{id_at<TaskId>(task), &placed,
                   model_of(workload, placed.scheduling, platform, platform.allowance),
                   &analysis.tasks[task], shortest_deadline(workload),
                   &blocking.locking_of(id_at<TaskId>(task)), &workload, entry->second.second});
    }
    const std::vector<DomainId> broken = grub::without_isolation(plan.setup);
    std::vector<const Member*> in_order(analysis.tasks.size());
    for (std::vector<Member>& domain : members) {
        for (const Member& member : domain) {
            in_order[static_cast<std::size_t>(member.result - analysis.tasks.data())] = &member;
        }
        const auto id = id_at<DomainId>(analysis.domains.size());
        analysis.domains.push_back(analyze_domain(
            plan, id, domain, !std::ranges::binary_search(broken, id), blocking, options.steps));
        analysis.holds_for_linux &= analysis.domains.back().holds_for_linux;
    }
    bound_latencies(plan, in_order, analysis.domains);
    for (std::size_t task = 0; task < analysis.tasks.size(); ++task) {
        const Task& given = plan.scenario.tasks[task];
        TaskResult& result = analysis.tasks[task];
        analysis.schedulable = both(analysis.schedulable, result.guaranteed);
        const Task* previous = task > 0 ? &given - 1 : nullptr;
        const bool is_copy = previous != nullptr && previous->workload == given.workload &&
                             previous->scheduling == given.scheduling &&
                             analysis.tasks[task - 1].overhead == result.overhead;
        if (options.stochastic && is_hard_cbs(given.scheduling.policy) &&
            !is_adaptive(given.scheduling)) {
            add_probabilities(result, *analysed[task], *given.scheduling.reservation, options,
                              is_copy ? analysis.tasks[task - 1].stochastic : std::nullopt);
        }
    }
    for (const auto test : {&Tests::qpa, &Tests::gfb, &Tests::rta, &Tests::baruah}) {
        analysis.tests.*test = over_domains(plan, analysis.domains, test);
    }
    return analysis;
}

}  // namespace cbsim::analysis
