#include "cbsim/core/analysis/analysis.hpp"

#include "cbsim/core/analysis/sizing.hpp"
#include "support/catch.hpp"
#include "support/promises.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

void hold_to_promises(const Scenario& scenario, Promises& kept) {
    REQUIRE(kept.first_broken(make_plan(scenario)).value_or("none") == "none");
}

/// Constrained deadlines and mixed policies, with work that fits.
Scenario varied_set(Dice& dice) {
    const std::size_t cpus = dice.one_in(2) ? 1 : 2 + dice.below(3);
    Scenario scenario = well_behaved_set(
        dice, cpus, {Duration{dice.between(30, 100)} * static_cast<std::int64_t>(cpus), 100_ns});
    const bool mixes = dice.one_in(2);
    for (Task& task : scenario.tasks) {
        Reservation& reservation = *task.scheduling.reservation;
        Workload workload = *task.workload;
        if (dice.one_in(3)) {
            workload.deadline = reservation.deadline =
                dice.between(reservation.runtime, reservation.period);
        }
        task.workload = std::make_shared<Workload>(workload);
        if (mixes && dice.one_in(2)) {
            task.scheduling = dice.one_in(4)
                                  ? Scheduling{Policy::Edf}
                                  : Scheduling{dice.one_in(3) ? Policy::RoundRobin : Policy::Fifo,
                                               {},
                                               static_cast<int>(dice.between(1, 5))};
        }
    }
    if (dice.one_in(3)) {
        scenario.platform.protection = Protection::Throttling;
        scenario.platform.rt_period = 100_us;
        scenario.platform.rt_runtime = dice.between(70_us, 99_us);
    }
    scenario.platform.rr_slice = 10_us;
    return scenario;
}

/// One heavy task more than there are CPUs, at full load or just under.
Scenario heavy_set(Dice& dice) {
    const std::int64_t cpus = dice.between(2, 4);
    std::string tasks;
    for (std::int64_t i = 0; i <= cpus; ++i) {
        const Duration period = dice.between(2_ms, 10_ms);
        tasks += R"({"period": ")" + to_string(period) + R"(", "exec": ")" +
                 to_string(period * cpus / (cpus + 1)) + "\"},";
    }
    return scenario_of(tasks, "cpus=" + std::to_string(cpus));
}

TEST_CASE("what the analysis promises, the simulation keeps") {
    Promises kept;
    for (std::uint64_t seed = 0; seed < 1500; ++seed) {
        CAPTURE(seed);
        Dice dice{seed};
        hold_to_promises(varied_set(dice), kept);
        hold_to_promises(heavy_set(dice), kept);
    }
    CHECK(kept.guarantees > 1000);
    CHECK(kept.tardy_within_bound > 10);
}

TEST_CASE("the demand test is exact on one CPU") {
    const auto verdict = [](std::string_view second_deadline) {
        const Run result = run(
            R"({"period": 10, "deadline": 4, "exec": 3}, {"period": 20, "exec": 5, "deadline": )" +
            std::string{second_deadline} + "}");
        const auto answer = analysis::analyze(result.plan).tests.qpa;
        CHECK(answer == analysis::yes_if(result.misses() == 0));
        return answer;
    };
    CHECK(verdict("8") == analysis::Answer::Yes);
    CHECK(verdict("7.999999") == analysis::Answer::No);
}

TEST_CASE("partitioning packs by demand, not by density") {
    const Run result = run(R"({"count": 2, "period": 10, "deadline": 4, "exec": 3},
                              {"count": 2, "period": 20, "deadline": 8, "exec": 5})",
                           "cpus=2 mode=partitioned");
    CHECK(result.misses() == 0);
}

analysis::Stochastic stochastic_of(const Scenario& scenario) {
    const Task& task = scenario.tasks.front();
    return analysis::analyze_stochastic(*task.workload, *task.scheduling.reservation, 100_us);
}

TEST_CASE("the Markov chain agrees with a long simulation") {
    for (
        const std::string workload :
        {R"("period": 20, "exec": {"pmf": [[2, 0.5], [7, 0.3], [13, 0.2]]})",
         R"("period": {"pmf": [[10, 0.3], [30, 0.7]]}, "exec": {"pmf": [[3, 0.6], [10, 0.4]]})",
         R"("period": 20, "exec": {"markov": {"transition": [[0.9, 0.1], [0.4, 0.6]], "states": [4, 11]}})"}) {
        CAPTURE(workload);
        const Scenario scenario = scenario_of(
            "{" + workload + R"(, "deadline": 20, "reservation": {"runtime": 4, "period": 10}})",
            "duration=4000s");
        const TaskSummary seen = simulate(make_plan(scenario)).tasks.front();
        const double simulated =
            static_cast<double>(seen.misses) / static_cast<double>(seen.released);
        CHECK(simulated > 0.1);
        CHECK(stochastic_of(scenario).miss_probability == Near{simulated, 0.01});
    }
}

TEST_CASE("a load near 1 converges, and one of 1 is unstable") {
    // A walk of one step up or down: Pr{backlog > 0} = up / down.
    const auto with_chances = [](const std::string& down, const std::string& up) {
        return stochastic_of(
            scenario_of(R"({"period": 10, "reservation": {"runtime": 4}, "exec": {"pmf": [[3, )" +
                        down + "], [5, " + up + "]]}}"));
    };
    const analysis::Stochastic nearly = with_chances("0.501", "0.499");
    CHECK(nearly.converged);
    CHECK(nearly.miss_probability == Near{0.499 / 0.501, 1e-5});
    CHECK_FALSE(with_chances("0.5", "0.5").stable);
}

TEST_CASE("sizing meets the target, and a little less would not") {
    const Scenario scenario = scenario_of(R"({"period": 40, "exec": {"uniform": [5, 30]}})");
    const Workload& workload = *scenario.tasks.front().workload;
    CHECK(analysis::size_reservation(workload, {.periods = {40_ms}}).best->reservation.runtime ==
          30_ms);

    const auto best = analysis::size_reservation(workload, {0.05, {40_ms}, 100_us}).best;
    REQUIRE(best);
    Reservation less = best->reservation;
    less.runtime -= 200_us;
    CHECK(best->miss_probability <= 0.05);
    CHECK(analysis::analyze_stochastic(workload, less, 100_us).miss_probability > 0.05);
}

}  // namespace
}  // namespace cbsim::test
