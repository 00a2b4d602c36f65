#include "cbsim/core/model/consistency.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/limits.hpp"
#include "cbsim/core/text/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim {
namespace {

bool in_range(Duration duration, Duration least = 1_ns) {
    return duration >= least && duration <= kLongestDuration;
}

bool is_sound(const Distribution& distribution, Duration least) {
    const Bounds bounds = bounds_of(distribution);
    return bounds.shortest >= 0_ns && bounds.shortest <= bounds.planned &&
           in_range(bounds.planned, least);
}

bool is_sound(const Step& step) {
    return is_sound(step.length, is_work(step.kind) || step.kind == StepKind::Timer ? 1_ns : 0_ns);
}

bool is_sound(const Body& body) {
    return std::ranges::count(body, StepKind::Run, &Step::kind) > 0 &&
           std::ranges::all_of(body, [](const Step& step) {
               return step.kind != StepKind::Spin && step.kind != StepKind::Timer && is_sound(step);
           });
}

bool has_sound_phases(const Workload& workload) {
    return !workload.period && workload.jobs.empty() && workload.loop != 0U &&
           (execution_time(workload).planned > 0_ns || interacts(workload)) &&
           lets_time_pass(workload) && std::ranges::is_partitioned(workload.phases, &Phase::once) &&
           std::ranges::all_of(workload.phases, [&](const Phase& phase) {
               return phase.loop != 0U && in_range(phase.deadline.value_or(1_ns)) &&
                      lets_time_pass(phase) &&
                      std::ranges::all_of(phase.body, [&](const Step& step) {
                          return is_sound(step) && (step.kind != StepKind::Timer ||
                                                    step.timer < workload.timers.size());
                      });
           });
}

bool is_sound(const Workload& workload) {
    if (!in_range(workload.offset, 0_ns) || !in_range(workload.deadline.value_or(1_ns))) {
        return false;
    }
    if (!workload.phases.empty()) {
        return has_sound_phases(workload);
    }
    if (workload.period) {
        return workload.jobs.empty() && is_sound(*workload.period, 1_ns) && is_sound(workload.body);
    }
    return !workload.jobs.empty() && std::ranges::is_sorted(workload.jobs, {}, &ListedJob::at) &&
           std::ranges::all_of(workload.jobs, [&](const ListedJob& job) {
               return in_range(job.at, 0_ns) && in_range(job.deadline.value_or(1_ns)) &&
                      is_sound(job.body.empty() ? workload.body : job.body);
           });
}

const char* fault_of_interactions(const Workload& workload, const Scenario& scenario) {
    const auto is_known = [&](ResourceId id, ResourceKind kind) {
        return index_of(id) < scenario.resources.size() &&
               scenario.resources[index_of(id)].kind == kind;
    };
    if (!std::ranges::all_of(interactions_of(workload),
                             [&](const Step* step) {
                                 return is_known(step->resource, resource_kind_of(step->kind));
                             }) ||
        std::ranges::any_of(bodies_of(workload),
                            [](const Body* body) { return find_lock_misuse(*body).has_value(); })) {
        return "misuses a resource; name only resources of the scenario, use each as its kind "
               "allows, and unlock exactly the locks that were taken";
    }
    if (!workload.after.empty() &&
        !(workload.period && workload.queue > 0 && workload.queue <= kMaxQueue &&
          index_of(std::ranges::max(workload.after)) < scenario.tasks.size())) {
        return "has \"after\", so its sources must be tasks of the scenario, and it needs a period "
               "and a queue of at least one job";
    }
    if (workload.jitter != 0_ns &&
        !(workload.jitter > 0_ns && workload.period && workload.after.empty() &&
          workload.jitter < std::min(bounds_of(*workload.period).shortest,
                                     workload.deadline.value_or(kLongestDuration)))) {
        return "needs a jitter below its period and its deadline";
    }
    return nullptr;
}

const char* fault_of(const Task& task, const Platform& platform) {
    const auto& reservation = task.scheduling.reservation;
    if (!task.workload || !is_sound(*task.workload)) {
        return "needs a workload with a positive period or jobs in order, and a body that runs";
    }
    if (has_server(task.scheduling.policy) != reservation.has_value()) {
        return "has a policy and a reservation that do not go together; a policy with a budget "
               "needs a reservation, and any other must have none";
    }
    if (reservation && !(in_range(reservation->runtime) && in_range(reservation->deadline) &&
                         in_range(reservation->period, reservation->deadline))) {
        return "needs a positive runtime, and 0 < deadline <= period";
    }
    if (const auto& adaptive = reservation ? reservation->adaptive : std::nullopt;
        adaptive &&
        !(is_hard_cbs(task.scheduling.policy) && task.workload->deadline && adaptive->window > 0 &&
          adaptive->min > 0_ns && adaptive->min <= reservation->runtime &&
          reservation->runtime <= adaptive->max && adaptive->max <= reservation->deadline)) {
        return "is adaptive, so it needs policy deadline, a job deadline, a window, and 0 < min <= "
               "runtime <= max <= deadline";
    }
    if (has_priority(task.scheduling.policy) &&
        (task.scheduling.priority < 1 || task.scheduling.priority > static_cast<int>(kMaxTasks))) {
        return "needs a priority of 1 or more";
    }
    if (std::ranges::adjacent_find(task.cpus, std::greater_equal{}) != task.cpus.end() ||
        (!task.cpus.empty() && index_of(task.cpus.back()) >= platform.cpus)) {
        return "needs its CPUs in rising order, and all on the platform";
    }
    if (task.cpu && !task.cpus.empty() && !std::ranges::binary_search(task.cpus, *task.cpu)) {
        return R"(has a "cpu" that is not among its "cpus"; change either)";
    }
    return task.cpu && index_of(*task.cpu) >= platform.cpus
               ? "is pinned to a CPU that the platform lacks; CPUs count from 0, so raise cpus or "
                 "pin it elsewhere"
               : nullptr;
}

void check_clusters(const Platform& platform) {
    std::vector<int> uses(platform.cpus);
    for (const CpuList& cluster : platform.clusters) {
        if (cluster.empty()) {
            throw InputError{"clusters: a cluster is empty; give each at least one CPU"};
        }
        for (const CpuId cpu : cluster) {
            if (index_of(cpu) >= platform.cpus) {
                throw InputError{fmt::format("clusters: there is no CPU {} among {}; raise cpus",
                                             index_of(cpu), counted(platform.cpus, "CPU"))};
            }
            ++uses[index_of(cpu)];
        }
    }
    if (const auto odd = std::ranges::find_if(uses, [](int count) { return count != 1; });
        odd != uses.end()) {
        throw InputError{
            fmt::format("clusters: CPU {} is in {} clusters; put every CPU in exactly one",
                        odd - uses.begin(), *odd)};
    }
}

void require_at_most(const char* name, Duration value, const char* limit_name, Duration limit) {
    if (value > limit) {
        throw InputError{fmt::format("{} {} exceeds {} {}; lower the first or raise the second",
                                     name, to_string(value), limit_name, to_string(limit))};
    }
}

}  // namespace

void check_last_interrupt(std::span<const Interrupt> interrupts) {
    const Interrupt& last = interrupts.back();
    const auto require = [&](bool holds, std::string_view fault) {
        if (!holds) {
            throw InputError{fmt::format("interrupt {} {}", in_quotes(last.name), fault)};
        }
    };
    require(interrupts.size() <= kMaxInterrupts,
            fmt::format("is one too many; the limit is {}", kMaxInterrupts));
    require(!last.name.empty() && last.name.size() <= kMaxNameBytes,
            fmt::format("needs a name of 1 to {} bytes", kMaxNameBytes));
    require(std::ranges::count(interrupts, last.name, &Interrupt::name) == 1,
            "is listed twice; give each interrupt a name of its own");
    require(std::ranges::adjacent_find(last.cpus, std::greater_equal{}) == last.cpus.end(),
            "needs its CPUs in rising order");
    require(is_sound(last.period, 1_ns) && is_sound(last.exec, 1_ns),
            "needs a period and an exec above 0");
    require(bounds_of(last.exec).shortest < bounds_of(last.period).planned,
            "leaves no time for any task, as its exec reaches or exceeds its period; lower the "
            "first or raise the second");
}

void check_consistency(const Platform& platform) {
    const auto positive = {platform.rt_period, platform.fair_server_period, platform.rr_slice,
                           platform.other_slice};
    const auto may_be_zero = {platform.tick,
                              platform.spin_tick,
                              platform.switch_cost,
                              platform.wakeup_cost,
                              platform.migration_cost,
                              platform.fair_server_runtime,
                              platform.rt_runtime.value_or(0_ns)};
    if (platform.cpus < 1 || platform.cpus > kMaxCpus || platform.cluster_size < 1 ||
        !std::ranges::all_of(positive, [](Duration d) { return in_range(d); }) ||
        !std::ranges::all_of(may_be_zero, [](Duration d) { return in_range(d, 0_ns); }) ||
        !is_sound(platform.wakeup_latency, 0_ns)) {
        throw InputError{"the platform has a count or a time out of range"};
    }
    for (std::size_t count = 1; count <= platform.interrupts.size(); ++count) {
        check_last_interrupt(std::span{platform.interrupts}.first(count));
    }
    require_at_most("rt_runtime", platform.rt_runtime.value_or(0_ns), "rt_period",
                    platform.rt_period);
    require_at_most("fair_server_runtime", platform.fair_server_runtime, "fair_server_period",
                    platform.fair_server_period);
    require_at_most("period_min", platform.period_min, "period_max", platform.period_max);
    if (platform.mode == Mode::Clustered && !platform.clusters.empty()) {
        check_clusters(platform);
    }
}

void check_consistency(const Scenario& scenario) {
    check_consistency(scenario.platform);
    if (!in_range(scenario.duration) || scenario.tasks.empty() ||
        scenario.tasks.size() > kMaxTasks) {
        throw InputError{
            fmt::format("a scenario needs a positive duration and 1 to {} tasks", kMaxTasks)};
    }
    const auto any_task = [&](auto test) {
        return std::ranges::any_of(scenario.tasks, test, &Task::scheduling);
    };
    if (any_task(is_adaptive) && any_task([](const Scheduling& one) {
            return one.reservation && one.reservation->reclaim;
        })) {
        throw InputError{
            "a scenario cannot have both adaptive and reclaiming reservations; keep one kind"};
    }
    for (const Task& task : scenario.tasks) {
        const char* fault = fault_of(task, scenario.platform);
        fault = fault != nullptr ? fault : fault_of_interactions(*task.workload, scenario);
        if (fault != nullptr) {
            throw InputError{fmt::format("task {} {}", in_quotes(task.name), fault)};
        }
    }
}

}  // namespace cbsim
