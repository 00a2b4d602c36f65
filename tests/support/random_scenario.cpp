#include "support/random_scenario.hpp"

#include <algorithm>
#include <array>

namespace cbsim::test {
namespace {

Distribution random_length(Dice& dice, Duration grain, Duration typical) {
    const Duration length = dice.between(grain, std::max(typical * 3 / 2, grain));
    return dice.one_in(2) ? Distribution{length} : Uniform{std::max(length / 2, 1_ns), length};
}

Workload random_workload(Dice& dice, const Mix& mix, const Reservation& reservation) {
    Workload workload{
        .offset = mix.grain * dice.between(0, 10),
        .deadline = dice.between(reservation.deadline / 2 + 1_ns, reservation.period * 2)};
    const auto steps = dice.one_in(2) ? 1 : dice.between(2, 4);
    const auto sure_run = dice.between(0, steps - 1);
    for (std::int64_t step = 0; step < steps; ++step) {
        const auto kind =
            step == sure_run ? StepKind::Run : id_at<StepKind>(dice.below(dice.one_in(2) ? 3 : 2));
        workload.body.push_back({kind, kind == StepKind::Yield
                                           ? 0_ns
                                           : random_length(dice, mix.grain, reservation.runtime)});
    }
    if (dice.one_in(4)) {
        for (Duration at; at < mix.grain * 200; at += dice.between(0_ns, reservation.period * 3)) {
            workload.jobs.push_back({.at = at});
        }
    } else {
        workload.period = dice.one_in(2) ? Distribution{reservation.period}
                                         : Uniform{reservation.period / 2, reservation.period * 3};
    }
    return workload;
}

Task random_task(Dice& dice, const Mix& mix, bool may_reclaim) {
    const std::int64_t period = dice.between(4, 30);
    const std::int64_t deadline = dice.one_in(3) ? dice.between(2, period) : period;
    const Reservation reservation{mix.grain * dice.between(1, (deadline + 1) / 2),
                                  mix.grain * period, mix.grain * deadline,
                                  may_reclaim && dice.one_in(2)};
    Task task{.workload = std::make_shared<Workload>(random_workload(dice, mix, reservation))};
    Scheduling& scheduling = task.scheduling;
    scheduling.policy = mix.everything && !dice.one_in(may_reclaim ? 2 : 5)
                            ? id_at<Policy>(dice.below(7))
                            : Policy::Deadline;
    if (mix.as_on_linux && is_ordered_by_deadline(scheduling.policy)) {
        scheduling.policy = Policy::Deadline;
    }
    scheduling.priority =
        has_priority(scheduling.policy) ? static_cast<int>(dice.between(1, 3)) : 0;
    if (has_server(scheduling.policy)) {
        scheduling.reservation = reservation;
        scheduling.reservation->reclaim =
            reservation.reclaim && scheduling.policy == Policy::Deadline;
    }
    return task;
}

void add_extras(Dice& dice, Duration grain, Platform& platform) {
    const auto sometimes = [&](std::int64_t most) {
        return grain * (dice.one_in(4) ? dice.between(1, most) : 0);
    };
    platform.tick = sometimes(5);
    platform.switch_cost = sometimes(1);
    platform.wakeup_cost = sometimes(1);
    platform.migration_cost = sometimes(2);
    platform.late_jobs = dice.one_in(4) ? LateJobs::Drop : LateJobs::Run;
    platform.rr_slice = grain * dice.between(1, 8);
    platform.other_slice = grain * dice.between(1, 5);
    platform.protection = id_at<Protection>(dice.below(4));
    platform.rt_period = grain * dice.between(10, 40);
    platform.rt_runtime = platform.rt_period - grain * dice.between(0, 6);
    platform.fair_server_period = grain * dice.between(10, 40);
    platform.fair_server_runtime = grain * dice.between(1, 6);
}

}  // namespace

Scenario random_scenario(std::uint64_t seed, const Mix& mix) {
    Dice dice{seed};
    Scenario scenario{.name = "random",
                      .duration = mix.grain * dice.between(60, 200),
                      .seed = seed,
                      .platform = default_platform(mix.rules)};
    Platform& platform = scenario.platform;
    platform.cpus = dice.one_in(3) ? 1 : 1 + dice.below(4 * mix.crowd);
    platform.mode = dice.one_in(2) ? Mode::Global : id_at<Mode>(dice.below(3));
    platform.admission = AdmissionAction::Off;
    platform.period_min = 0_ns;
    platform.dispatch = mix.dispatch;
    platform.reclaiming = id_at<Reclaiming>(seed % 3);
    if (mix.everything) {
        add_extras(dice, mix.grain, platform);
    }
    const bool may_reclaim = mix.everything && dice.one_in(3);
    for (std::size_t left = 1 + dice.below(7 * mix.crowd); left > 0; --left) {
        Task& task = scenario.tasks.emplace_back(random_task(dice, mix, may_reclaim));
        task.name = "t" + std::to_string(scenario.tasks.size() - 1);
        task.cpu = id_at<CpuId>(dice.below(platform.cpus));
        for (std::size_t cpu = 0; mix.masks && left % 3 != 0 && cpu < platform.cpus; ++cpu) {
            if (id_at<CpuId>(cpu) == task.cpu || dice.one_in(2)) {
                task.cpus.push_back(id_at<CpuId>(cpu));
            }
        }
    }
    return scenario;
}

namespace {

Step step_on(StepKind kind, std::size_t resource) {
    return {.kind = kind, .resource = id_at<ResourceId>(resource)};
}

}  // namespace

void add_section(Dice& dice, Body& body, std::size_t lock) {
    const std::size_t first = dice.below(body.size());
    const std::size_t last = first + 1 + dice.below(body.size() - first);
    body.insert(body.begin() + static_cast<std::ptrdiff_t>(last), step_on(StepKind::Unlock, lock));
    body.insert(body.begin() + static_cast<std::ptrdiff_t>(first), step_on(StepKind::Lock, lock));
}

Scenario interacting_scenario(std::uint64_t seed, const Mix& mix) {
    Scenario scenario = random_scenario(seed, mix);
    Dice dice{~seed};
    const bool has_ceilings = dice.one_in(5);
    const auto protocol = [&] {
        const auto drawn = id_at<Protocol>(dice.below(has_ceilings ? 3 : 2));
        return seed % 3 == 1 && !has_ceilings && drawn == Protocol::Inherit ? Protocol::Bwi : drawn;
    };
    scenario.resources = {{"a", ResourceKind::Lock, protocol()},
                          {"b", ResourceKind::Lock, protocol()},
                          {"s", ResourceKind::Semaphore},
                          {"c", ResourceKind::Condition},
                          {"all", ResourceKind::Barrier}};
    for (std::size_t index = 0; index < scenario.tasks.size(); ++index) {
        Task& task = scenario.tasks[index];
        Workload workload = *task.workload;
        if (dice.one_in(3)) {
            const auto kind = id_at<StepKind>(index_of(StepKind::Post) + dice.below(6));
            workload.body.insert(workload.body.begin() + static_cast<std::ptrdiff_t>(
                                                             dice.below(workload.body.size() + 1)),
                                 step_on(kind, index_of(resource_kind_of(kind)) + 1));
        }
        for (std::size_t lock = 0; lock < 2; ++lock) {
            if (!dice.one_in(3) && (!has_ceilings || has_priority(task.scheduling.policy))) {
                add_section(dice, workload.body, lock);
            }
        }
        if (index > 0 && workload.period && dice.one_in(5)) {
            workload.after = {id_at<TaskId>(dice.below(index))};
            workload.queue = 1 + dice.below(3);
        }
        task.workload = std::make_shared<Workload>(std::move(workload));
    }
    return scenario;
}

Scenario ceiling_scenario(std::uint64_t seed, const Mix& mix) {
    Scenario scenario = random_scenario(seed, mix);
    Dice dice{~seed};
    for (const char* name : {"a", "b", "c"}) {
        const auto protocol = dice.one_in(3) ? id_at<Protocol>(dice.below(2)) : Protocol::Ceiling;
        scenario.resources.push_back({name, ResourceKind::Lock, protocol});
    }
    for (Task& task : scenario.tasks) {
        if (dice.one_in(5)) {
            continue;
        }
        Workload workload = *task.workload;
        for (Step& step : workload.body) {
            if (!dice.one_in(8)) {
                step = {StepKind::Run, mix.grain * dice.between(1, 2)};
            }
        }
        for (std::size_t lock = 0; lock < scenario.resources.size(); ++lock) {
            if (dice.one_in(2)) {
                add_section(dice, workload.body, lock);
            }
        }
        task.workload = std::make_shared<Workload>(std::move(workload));
        task.scheduling = {dice.one_in(8) ? Policy::RoundRobin : Policy::Fifo,
                           {},
                           static_cast<int>(dice.between(1, 4))};
    }
    return scenario;
}

Scenario well_behaved_set(Dice& dice, std::size_t cpus, Bandwidth load) {
    // Every period divides this, so the bandwidths can add up to `load` exactly.
    constexpr Duration kHyperperiod = 720_us;
    Scenario scenario{.name = "well-behaved",
                      .duration = kHyperperiod * 3,
                      .seed = dice.below(1000),
                      .platform = {.cpus = cpus}};
    for (Duration left{static_cast<std::int64_t>(load.scaled(kHyperperiod.ns()))};
         left > 1_us && scenario.tasks.size() < 12;) {
        const std::int64_t periods = std::array{2, 3, 4, 5, 6, 8, 9, 12, 16}[dice.below(9)];
        const Duration period = kHyperperiod / periods;
        const Duration runtime =
            std::min(left, dice.between(kHyperperiod / 20, kHyperperiod * 2 / 5)) / periods;
        left -= runtime * periods;
        const Workload workload{
            .period = dice.one_in(2) ? Distribution{period} : Uniform{period, period * 2},
            .offset = dice.one_in(2) ? 0_ns : dice.between(0_ns, period),
            .deadline = period,
            .body = {
                {StepKind::Run, dice.one_in(2) ? Distribution{runtime} : Uniform{1_ns, runtime}}}};
        scenario.tasks.push_back({"t" + std::to_string(scenario.tasks.size()),
                                  std::make_shared<Workload>(workload),
                                  {.reservation = Reservation{runtime, period, period}},
                                  {}});
    }
    return scenario;
}

}  // namespace cbsim::test
