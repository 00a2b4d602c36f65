// Holds each piece of advice to the simulator, on scenarios that combine every feature.

#include "cbsim/sim/engine/simulate.hpp"
#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "cbsim/sim/study/advice/explain.hpp"
#include "cbsim/sim/study/advice/refute.hpp"
#include "cbsim/sim/study/advice/size.hpp"
#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/promises.hpp"

#include <iostream>

namespace cbsim::test {
namespace {

/// Beside the plain mix, those in which the analysis has most to say.
Mix mix_for(std::uint64_t seed) {
    using enum Feature;
    static const std::array<Mix, 8> mixes{
        Mix{},
        Mix{.grain = 1_ms},
        Mix{.never = {Masks, Adaptive, Overload, Locks, Signals}},
        Mix{.always = {Priorities}, .never = {SeveralCpus, Overload, Locks, Signals}},
        Mix{.always = {Priorities, Locks},
            .never = {SeveralCpus, Overload, Phases, Signals, WakeUpLatency}},
        Mix{.always = {Overheads},
            .never = all_but({Overheads, WakeUpLatency, Interrupts, Profiles, Tick, Deadlines,
                              Chains, IrregularReleases})},
        Mix{.always = {WakeUpLatency, Interrupts},
            .never = {Masks, Adaptive, Overload, Locks, Signals, Phases}},
        Mix{.always = {Priorities, Locks, Contention},
            .never =
                all_but({Overheads, Interrupts, NestedLocks, Sleeps, Deadlines, LinuxDispatch})}};
    Mix mix = mixes[seed % mixes.size()];
    mix.never.insert(CustomPolicy);
    return mix;
}

/// Calls `holds` with each scenario; it says whether there was an answer.
void for_combinations(const char* command, std::uint64_t wanted, double least_answered,
                      const std::function<bool(const Plan&)>& holds) {
    std::uint64_t answers = 0;
    for (std::uint64_t seed = 0; seed < wanted; ++seed) {
        const Plan plan = combined_plan(seed, mix_for(seed));
        CAPTURE(seed, scenario_json(plan.scenario).compact());
        answers += holds(plan) ? 1U : 0U;
    }
    if (soak_cases(0) > 0) {
        std::cout << command << " answered " << answers << " of " << wanted << '\n';
    }
    CHECK(static_cast<double>(answers) >= least_answered * static_cast<double>(wanted));
}

Plan longer(Plan plan, std::uint64_t other_seed) {
    plan.setup.duration = plan.scenario.duration = plan.setup.duration * 10;
    plan.setup.seed = plan.scenario.seed += other_seed;
    return plan;
}

TEST_CASE("no guarantee or bound is refuted, even by a nanosecond", "[soak]") {
    Promises kept;
    for_combinations("analyze", soak_cases(4000), 0.22, [&](const Plan& plan) {
        const std::uint64_t before = kept.guarantees;
        CHECK(kept.first_broken(longer(plan, 0)).value_or("none") == "none");
        return kept.guarantees > before;
    });
    CHECK(kept.needed_blocking > 5);
    CHECK(kept.sharpened > kept.guarantees);
}

TEST_CASE("no size for no miss is refuted", "[soak]") {
    // Each takes many runs.
    for_combinations("size", soak_cases(600) / 10, 0.2, [](const Plan& plan) {
        if (std::ranges::none_of(plan.scenario.tasks, [](const Task& task) {
                return task.scheduling.policy == Policy::Deadline && !is_adaptive(task.scheduling);
            })) {
            return false;
        }
        const SizeStudy study = size_tasks(plan.scenario, {.jobs = 200});
        if (!study.is_confirmed) {
            return false;
        }
        const Summary as_given = simulate(make_plan(study.updated));
        const Summary other = simulate(longer(make_plan(study.updated), 77));
        for (const SizedTask& sized : study.tasks) {
            CAPTURE(index_of(sized.task), scenario_json(study.updated).compact());
            CHECK((sized.obstacle || as_given.tasks[index_of(sized.task)].misses == 0));
            CHECK((sized.obstacle || !sized.is_proved ||
                   other.tasks[index_of(sized.task)].misses == 0));
        }
        return true;
    });
}

TEST_CASE("what explain proposes does what it says, also without a tick", "[soak]") {
    for_combinations("explain", soak_cases(200), 0.1, [](const Plan& plan) {
        if (total_of(simulate(plan)).released == 0) {
            return false;
        }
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
    for_combinations("refute", 15, 0.1, [](Plan plan) {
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
