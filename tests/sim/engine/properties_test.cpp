#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/observe/statistics.hpp"
#include "support/catch.hpp"
#include "support/naive_simulator.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <algorithm>

namespace cbsim::test {
namespace {

Schedule schedule_of(const Run& run) {
    const std::size_t cpus = run.plan.setup.platform.cpus;
    Schedule schedule{
        std::vector<int>(static_cast<std::size_t>(run.summary.elapsed.ns()) * cpus, -1),
        std::vector<std::vector<std::int64_t>>(run.summary.tasks.size())};
    std::vector<Instant> since(cpus);
    for (const Event& event : run.events) {
        if (event.kind == EventKind::Run) {
            since[index_of(*event.cpu)] = event.at;
        } else if (event.kind == EventKind::Stop) {
            for (Instant t = since[index_of(*event.cpu)]; t < event.at; t += 1_ns) {
                schedule.occupants[static_cast<std::size_t>(t.ns()) * cpus + index_of(*event.cpu)] =
                    static_cast<int>(event.task);
            }
        } else if (event.kind == EventKind::Finish || event.kind == EventKind::Drop) {
            schedule.endings[index_of(event.task)].push_back(
                event.kind == EventKind::Finish ? event.at.ns() : -event.at.ns());
        }
    }
    return schedule;
}

void require_same_as_naive(const Mix& mix, std::uint64_t cases) {
    for (std::uint64_t seed = 0; seed < cases; ++seed) {
        CAPTURE(seed);
        const Run engine = run(random_scenario(seed, mix));
        const Schedule actual = schedule_of(engine);
        const Schedule naive = simulate_naively(engine.plan);
        const auto alike =
            static_cast<std::size_t>(std::ranges::mismatch(actual.occupants, naive.occupants).in1 -
                                     actual.occupants.begin());
        REQUIRE(Duration{static_cast<std::int64_t>(alike / engine.plan.setup.platform.cpus)} ==
                engine.summary.elapsed);
        REQUIRE(actual.endings == naive.endings);
    }
}

void add_hog(Scenario& scenario, const Reservation& reservation, Dice& dice) {
    const Workload greedy{.period = Uniform{1_us, reservation.period * 2},
                          .body = {{StepKind::Run, Uniform{1_ns, reservation.period * 2}},
                                   {StepKind::Sleep, Uniform{0_ns, reservation.period}}}};
    const auto position =
        scenario.tasks.begin() + static_cast<std::ptrdiff_t>(dice.below(scenario.tasks.size()));
    scenario.tasks.insert(position, {"hog" + std::to_string(scenario.tasks.size()),
                                     std::make_shared<Workload>(greedy),
                                     {.reservation = reservation},
                                     {}});
}

void require_same_without_sink(Scenario scenario) {
    const Run watched = run(std::move(scenario));
    REQUIRE(summary_json(watched.plan, simulate(watched.plan)).compact() ==
            summary_json(watched.plan, watched.summary).compact());
}

}  // namespace

TEST_CASE("the short cuts that are taken without a sink change no result") {
    for (std::uint64_t seed = 0; seed < 1200; ++seed) {
        CAPTURE(seed);
        const bool is_linux = seed % 3 == 0;
        const Mix mix{.grain = is_linux ? 1031_ns : 1_ns,
                      .rules = is_linux ? Rules::Linux : Rules::Textbook,
                      .everything = seed % 5 < 2,
                      .dispatch = seed % 9 == 0 ? Dispatch::Linux : Dispatch::Ideal,
                      .as_on_linux = seed % 2 == 1};
        require_same_without_sink(seed % 2 == 0 ? random_scenario(seed, mix)
                                                : interacting_scenario(seed, mix));
        require_same_without_sink(ceiling_scenario(seed, mix));
    }
}

TEST_CASE("the engine equals the naive simulator on hard CBS") {
    require_same_as_naive({}, 1500);
    require_same_as_naive({.grain = 300_ns}, 12);
}

TEST_CASE("the engine equals the naive simulator on every policy and option") {
    require_same_as_naive({.everything = true}, 3000);
}

TEST_CASE("the engine equals the naive simulator with long queues and over 64 CPUs") {
    require_same_as_naive({.crowd = 40}, 30);
    require_same_as_naive({.everything = true, .crowd = 40}, 60);
}

TEST_CASE("the engine equals the naive simulator under Linux's rules") {
    require_same_as_naive({.grain = 1024_ns, .rules = Rules::Linux}, 5);
    require_same_as_naive({.grain = 1100_ns, .rules = Rules::Linux, .everything = true}, 10);
}

TEST_CASE("the engine equals the naive simulator with masks") {
    require_same_as_naive({.everything = true, .masks = true}, 1000);
}

TEST_CASE("the engine equals the naive simulator under Linux's dispatch") {
    for (const bool masks : {false, true}) {
        CAPTURE(masks);
        Mix mix{.dispatch = Dispatch::Linux, .masks = masks, .as_on_linux = true};
        require_same_as_naive(mix, 500);
        mix.everything = true;
        require_same_as_naive(mix, 1500);
        mix.grain = 1100_ns;
        mix.rules = Rules::Linux;
        require_same_as_naive(mix, 6);
    }
}

TEST_CASE("random runs at real scales pass the audit, and their events give the same summary") {
    for (std::uint64_t seed = 0; seed < 1200; ++seed) {
        CAPTURE(seed);
        const Run traced = run(random_scenario(seed, {.grain = 997_us,
                                                      .rules = id_at<Rules>(seed % 2),
                                                      .everything = true,
                                                      .dispatch = id_at<Dispatch>(seed / 2 % 2),
                                                      .masks = seed % 5 == 0}));
        Statistics replayed{traced.plan.setup};
        for (const Event& event : traced.events) {
            replayed.record(event);
        }
        const auto figures = [](const Summary& summary) {
            const TaskSummary all = total_of(summary);
            return std::tuple{all.released,   all.finished,  all.misses,
                              all.throttles,  all.throttled, all.preemptions,
                              all.migrations, all.cpu_time,  summary.cpu_busy};
        };
        REQUIRE(figures(replayed.summary()) == figures(traced.summary));
        REQUIRE(figures(simulate(traced.plan)) == figures(traced.summary));
    }
}

TEST_CASE("Q >= C and P <= T never miss on one CPU when U <= 1") {
    Dice dice{1};
    for (int round = 0; round < 300; ++round) {
        CAPTURE(round);
        REQUIRE(run(well_behaved_set(dice, 1, Bandwidth::whole_cpu())).misses() == 0);
    }
}

TEST_CASE("hogs cannot make a neighbour miss, whether they reclaim or not") {
    Dice dice{2};
    for (int round = 0; round < 400; ++round) {
        CAPTURE(round);
        // On M CPUs the density test guarantees U <= M - 0.4 (M - 1), as no task is above 0.4.
        const std::int64_t cpus = dice.between(1, 4);
        Scenario scenario = well_behaved_set(dice, static_cast<std::size_t>(cpus),
                                             {1_ns * (6 * cpus + 4 - 3), 10_ns});
        const bool reclaim = dice.one_in(2);
        add_hog(scenario, {10_us, 50_us, 50_us, reclaim}, dice);
        add_hog(scenario, {13_us, 130_us, 130_us, reclaim}, dice);
        const Run result = run(scenario);
        REQUIRE(result.plan.warnings.empty());
        REQUIRE(result.misses() == 0);
    }
}

TEST_CASE("a hog that does not reclaim gets its bandwidth and no more") {
    Dice dice{3};
    for (int round = 0; round < 100; ++round) {
        Scenario scenario = well_behaved_set(dice, 1, {8_ns, 10_ns});
        const Workload endless{.jobs = {{}}, .body = {{StepKind::Run, 1_s}}};
        scenario.tasks.push_back({"hog",
                                  std::make_shared<Workload>(endless),
                                  {.reservation = Reservation{12_us, 60_us, 60_us}},
                                  {}});
        REQUIRE(run(scenario).summary.tasks.back().cpu_time == scenario.duration / 5);
    }
}

}  // namespace cbsim::test
