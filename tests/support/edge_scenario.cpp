#include "support/edge_scenario.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/formats/settings.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <filesystem>
#include <set>

namespace cbsim::test {
namespace {

Platform edge_platform(Dice& dice) {
    static const std::vector<Platform> profiles = [] {
        const std::filesystem::directory_iterator folder{source_path("configs")};
        std::vector<Platform> all(4);
        all.push_back(default_platform(Rules::Linux));
        for (const std::filesystem::path& path :
             std::set<std::filesystem::path>{begin(folder), end(folder)}) {
            all.push_back(ScenarioFile::parse(
                              R"({"duration": "1s", "tasks": [{"period": "1s", "exec": "1ms"}]})")
                              .resolve(read_profile(path))
                              .platform);
        }
        return all;
    }();
    Platform platform = profiles[dice.below(profiles.size())];
    platform.cpus = dice.one_in(2) ? 1 : 2 + dice.below(3);
    platform.mode = dice.one_in(3) ? Mode::Partitioned : Mode::Global;
    if (dice.one_in(4)) {
        platform.tick = dice.one_in(2) ? 0_ns : 250_us * dice.between(1, 4);
    }
    if (dice.one_in(3)) {
        platform.switch_cost = 1_us * dice.between(0, 20);
        platform.wakeup_cost = 1_us * dice.between(0, 10);
        platform.migration_cost = 1_us * dice.between(0, 30);
    }
    if (dice.one_in(6)) {
        platform.rt_runtime.reset();
        platform.kernel_bandwidth = {};
        platform.protection = id_at<Protection>(dice.below(4));
        platform.fair_server_runtime = 5_ms;
        platform.fair_server_period = 100_ms;
    }
    return platform;
}

Workload edge_workload(Dice& dice, Duration period, Duration work) {
    const auto drawn = [&](Duration most) {
        return dice.one_in(2) ? Distribution{most}
                              : Uniform{dice.one_in(2) ? most / 2 : most - 2_us, most};
    };
    Workload workload{
        .period = period,
        .offset = dice.one_in(2) ? 0_ns : 100_us * dice.between(0, 50),
        .deadline = dice.one_in(3) ? dice.between(work, period) / 1000 * 1000 + 1_us : period,
        .body = {{StepKind::Run, drawn(work)}}};
    if (const std::size_t kind = dice.below(16); kind < 2) {
        workload.period = Uniform{period, kind == 0 ? period + 2_us : period * 2};
    } else if (kind < 4) {
        workload.body = {{StepKind::Run, drawn(work / 2)},
                         {StepKind::Sleep, drawn(period / dice.between(5, 40))},
                         {StepKind::Run, work - work / 2}};
    } else if (kind < 6) {
        workload.body.push_back({StepKind::Yield, 0_ns});
    } else if (kind == 6) {
        workload.jitter = *workload.deadline / dice.between(3, 20);
    }
    return workload;
}

Task edge_task(Dice& dice, const Scenario& scenario, std::int64_t permille) {
    const Duration period = 1_ms * std::array{1, 2, 4, 5, 8, 10, 20, 25, 40}[dice.below(9)];
    const Duration work = std::max(period * permille / 1'000'000 * 1000, 10_us);
    Workload workload = edge_workload(dice, period, work);
    const std::int64_t parts = dice.one_in(4) ? dice.between(2, 10) : 1;
    const Duration spare =
        std::array{0_ns, 0_ns, 500_ns, 1_us, 1500_ns, 40_us, 150_us, work / 10}[dice.below(8)];
    Reservation reservation{(work - 1_ns) / parts + 1_ns + spare, period / parts,
                            std::min(period / parts, *workload.deadline), dice.one_in(8)};
    reservation.runtime = std::min(
        dice.one_in(10) ? reservation.runtime * 2 / 3 : reservation.runtime, reservation.deadline);
    Task task{.name = "t" + std::to_string(scenario.tasks.size()),
              .scheduling = {.reservation = reservation}};
    if (const std::size_t kind = scenario.tasks.empty() ? 9 : dice.below(14); kind < 2) {
        task.scheduling = {dice.one_in(4) ? Policy::RoundRobin : Policy::Fifo,
                           {},
                           static_cast<int>(dice.between(1, 4))};
    } else if (kind < 4) {
        task.scheduling = {kind == 2 ? Policy::Edf : Policy::Other};
    } else if (const Workload& source =
                   *(scenario.tasks.empty() ? &workload : scenario.tasks.back().workload.get());
               kind == 4 && source.period) {
        workload = {.period = source.period,
                    .deadline = period * 8,
                    .body = workload.body,
                    .after = {id_at<TaskId>(scenario.tasks.size() - 1)}};
    } else if (kind == 5 && workload.body.back().kind == StepKind::Yield) {
        workload = {.deadline = workload.deadline, .phases = {{workload.body}}};
    }
    task.workload = std::make_shared<Workload>(std::move(workload));
    return task;
}

}  // namespace

std::optional<Plan> edge_plan(std::uint64_t seed) {
    Dice dice{seed};
    Scenario scenario{
        .name = "edge", .duration = 400_ms, .seed = seed, .platform = edge_platform(dice)};
    const auto cpus = static_cast<std::int64_t>(scenario.platform.cpus);
    const std::int64_t tasks = dice.between(1, 3 + cpus * 2);
    const std::int64_t load = (dice.one_in(4) ? 1000 : dice.between(150, 900)) * (cpus + 1) / 2;
    for (std::int64_t left = load, task = 0; task < tasks; ++task) {
        const std::int64_t share = std::min<std::int64_t>(
            task + 1 == tasks ? left : dice.between(0, 2 * left / (tasks - task)), 850);
        left = std::max<std::int64_t>(left - share, 0);
        scenario.tasks.push_back(edge_task(dice, scenario, share));
    }
    try {
        return make_plan(std::move(scenario));
    } catch (const Refusal&) {
        return std::nullopt;
    }
}

}  // namespace cbsim::test
