#include "cbsim/sim/formats/results/summary_json.hpp"
#include "cbsim/sim/observe/statistics.hpp"
#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/naive_simulator.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <algorithm>

namespace cbsim::test {
namespace {

/// Each run also passes the audit.
void require_same_as_naive(Mix mix, std::uint64_t cases) {
    mix.never.insert({Feature::Phases, Feature::Adaptive, Feature::CustomPolicy});
    for (std::uint64_t seed = 0; seed < cases; ++seed) {
        CAPTURE(seed);
        const Run engine = run(combined_plan(seed, mix));
        REQUIRE(difference_from_naive(engine.plan, engine.events).value_or("none") == "none");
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

}  // namespace

TEST_CASE("the engine equals the naive simulator on every combination of features", "[soak]") {
    const std::uint64_t cases = soak_cases(1500);
    require_same_as_naive({.grain = 1_ns}, cases);
    require_same_as_naive({.grain = 4_ns, .always = {Feature::Overload}}, cases / 3);
    require_same_as_naive({.grain = 1_ns, .always = {Feature::SeveralCpus, Feature::Locks}}, cases);
    require_same_as_naive(
        {.grain = 1_ns,
         .always = {Feature::SeveralCpus, Feature::LinuxDispatch, Feature::Overload}},
        cases / 2);
}

TEST_CASE("the engine equals the naive simulator with long queues and over 64 CPUs") {
    require_same_as_naive({.grain = 1_ns,
                           .always = {Feature::SeveralCpus, Feature::Overload},
                           .never = {Feature::Locks, Feature::Reclaiming, Feature::Ordinary},
                           .crowd = 25},
                          25);
    require_same_as_naive({.grain = 1_ns, .crowd = 5}, 60);
}

TEST_CASE("the engine equals the naive simulator where Linux rounds to 1024 ns") {
    require_same_as_naive({.grain = 600_ns, .always = {Feature::Profiles}}, 20);
}

TEST_CASE("the naive simulator notices a schedule that is off by a nanosecond") {
    Run engine = run(combined_plan(1, {.grain = 4_ns, .never = all_but({})}));
    const auto finish = std::ranges::find(engine.events, EventKind::Finish, &Event::kind);
    finish->at += 1_ns;
    CHECK(difference_from_naive(engine.plan, engine.events));
}

TEST_CASE("combined runs pass the audit, and give one summary whether watched or replayed",
          "[soak]") {
    const std::array<Mix, 4> mixes{
        Mix{}, Mix{.grain = 1_ns}, Mix{.always = {Feature::Locks, Feature::Overload}},
        Mix{.grain = 4_ns, .always = {Feature::Locks, Feature::Priorities}}};
    std::set<EventKind> seen;
    for (std::uint64_t seed = 0; seed < soak_cases(4000); ++seed) {
        CAPTURE(seed);
        const Run watched = run(combined_plan(seed, mixes[seed % mixes.size()]));
        Statistics replayed{watched.plan.setup};
        for (const Event& event : watched.events) {
            replayed.record(event);
            seen.insert(event.kind);
        }
        const auto figures = [](const Summary& summary) {
            const TaskSummary all = total_of(summary);
            return std::tuple{all.released,   all.finished,  all.misses,
                              all.throttles,  all.throttled, all.preemptions,
                              all.migrations, all.cpu_time,  summary.cpu_busy};
        };
        REQUIRE(figures(replayed.summary()) == figures(watched.summary));
        REQUIRE(summary_json(watched.plan, simulate(watched.plan)).compact() ==
                summary_json(watched.plan, watched.summary).compact());
    }
    CHECK(seen.size() == index_of(EventKind::Resume) + 1);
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
