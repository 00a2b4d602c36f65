// Holds each piece of advice to the simulator, on scenarios near the edges. CBSIM_SOAK is how many
// to try; `./dev soak` sets it.

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/study/advice/explain.hpp"
#include "cbsim/sim/study/advice/refute.hpp"
#include "cbsim/sim/study/advice/size.hpp"
#include "support/catch.hpp"
#include "support/edge_scenario.hpp"

#include <cstdlib>
#include <iostream>

namespace cbsim::test {
namespace {

/// Calls `holds` with each scenario that the platform takes; it says whether there was an answer.
void for_edges(const char* command, std::uint64_t usual, double least_answered,
               const std::function<bool(const Plan&)>& holds) {
    const char* soak = std::getenv("CBSIM_SOAK");
    const std::uint64_t wanted = soak != nullptr ? std::stoull(soak) : usual;
    std::uint64_t answers = 0;
    for (std::uint64_t seed = 0, tried = 0; tried < wanted; ++seed) {
        if (const auto plan = edge_plan(seed)) {
            CAPTURE(seed, scenario_json(plan->scenario).compact());
            answers += holds(*plan) ? 1U : 0U;
            ++tried;
        }
    }
    if (soak != nullptr) {
        std::cout << command << " answered " << answers << " of " << wanted << '\n';
    }
    CHECK(static_cast<double>(answers) >= least_answered * static_cast<double>(wanted));
}

Summary run_longer(Plan plan, std::uint64_t other_seed) {
    plan.setup.duration = plan.scenario.duration = plan.setup.duration * 5;
    plan.setup.seed = plan.scenario.seed += other_seed;
    return simulate(plan);
}

TEST_CASE("no guarantee or bound is refuted near the edges", "[soak]") {
    for_edges("analyze", 1500, 0.4, [](const Plan& plan) {
        const analysis::Analysis found = analysis::analyze(plan, {.stochastic = false});
        const auto promises = [](const analysis::TaskResult& task) {
            return task.response_bound.has_value();
        };
        if (std::ranges::none_of(found.tasks, promises)) {
            return false;
        }
        const Summary summary = run_longer(plan, 0);
        for (std::size_t task = 0; task < found.tasks.size(); ++task) {
            CAPTURE(task);
            const analysis::TaskResult& promise = found.tasks[task];
            const TaskSummary& seen = summary.tasks[task];
            CHECK((promise.guaranteed != true || seen.misses == 0));
            CHECK(figure_of(seen.response, &Responses::max) <=
                  promise.response_bound.value_or(kLongestDuration));
            CHECK(figure_of(seen.latency, &Responses::max) <=
                  promise.latency_bound.value_or(kLongestDuration));
        }
        return std::ranges::any_of(found.tasks, [&](const analysis::TaskResult& task) {
            return task.guaranteed == true && promises(task);
        });
    });
}

TEST_CASE("no size for no miss is refuted near the edges", "[soak]") {
    for_edges("size", 60, 0.5, [](const Plan& plan) {
        const SizeStudy study = size_tasks(plan.scenario, {.jobs = 200});
        if (!study.is_confirmed) {
            return false;
        }
        const Summary as_given = simulate(make_plan(study.updated));
        const Summary other = run_longer(make_plan(study.updated), 77);
        for (const SizedTask& sized : study.tasks) {
            CAPTURE(index_of(sized.task), scenario_json(study.updated).compact());
            CHECK((!sized.obstacle.empty() || as_given.tasks[index_of(sized.task)].misses == 0));
            CHECK((!sized.obstacle.empty() || !sized.is_proved ||
                   other.tasks[index_of(sized.task)].misses == 0));
        }
        return true;
    });
}

TEST_CASE("what explain proposes does what it says, also without a tick", "[soak]") {
    for_edges("explain", 100, 0.1, [](const Plan& plan) {
        const ScenarioFile file = ScenarioFile::parse(scenario_json(plan.scenario).compact());
        const Explanation found = explain(file, {});
        if (!found.proposal) {
            return false;
        }
        const std::size_t task = index_of(found.story.end.task);
        Scenario changed = file.resolve(found.proposal->settings);
        changed.tasks[task].scheduling =
            found.proposal->scheduling.value_or(changed.tasks[task].scheduling);
        CHECK(simulate(make_plan(changed)).tasks[task].misses == found.proposal->task_misses);
        CHECK(found.proposal->task_misses < found.summary.tasks[task].misses);
        changed.platform.tick = 0_ns;
        CHECK(simulate(make_plan(changed)).tasks[task].misses <= found.proposal->task_misses);
        return true;
    });
}

TEST_CASE("a refutation's miss is there in a run of that length") {
    for_edges("refute", 25, 0.1, [](Plan plan) {
        const auto found = refute(plan);
        if (!found || !found->witness) {
            return false;
        }
        plan.setup.duration = plan.scenario.duration = found->witness->job->deadline.since_start();
        CHECK(simulate(plan).tasks[index_of(found->witness->task)].misses > 0);
        return true;
    });
}

}  // namespace
}  // namespace cbsim::test
