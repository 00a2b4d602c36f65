#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {

TEST_CASE("a tie goes to the running task, and otherwise to the earlier in the file") {
    const Run result = run(R"({"jobs": [{"at": 1, "exec": 2, "deadline": 9}]},
                              {"jobs": [{"at": 1, "exec": 2, "deadline": 9}]},
                              {"jobs": [{"at": 0, "exec": 2, "deadline": 10}]})");
    CHECK(result.finishes(2) == Times{2});
    CHECK(result.finishes(0) == Times{4});
    CHECK(result.finishes(1) == Times{6});
}

TEST_CASE("of running tasks with equal deadlines, the later in the file is preempted") {
    const Run result =
        run(R"({"count": 2, "name": "long", "jobs": [{"at": 0, "exec": 5, "deadline": 20}]},
                              {"jobs": [{"at": 1, "exec": 1, "deadline": 2}]})",
            "cpus=2");
    CHECK(result.task(0).preemptions == 0U);
    CHECK(result.task(1).preemptions == 1U);
}

TEST_CASE("a task keeps its last CPU even against a more urgent newcomer") {
    const Run result = run(
        R"({"period": 10, "exec": 1}, {"jobs": [{"at": 10, "exec": 1, "deadline": 2}]})", "cpus=2");
    CHECK(result.task(0).migrations == 0U);
    CHECK(result.events_of(1, EventKind::Run).at(0).cpu == CpuId{1});
}

TEST_CASE("a miss is a job unfinished after its deadline") {
    const auto misses = [](const std::string& exec, std::string_view assignments) {
        return run(R"({"policy": "edf", "jobs": [{"at": 0, "deadline": 10, "exec": ")" + exec +
                       R"("}]})",
                   assignments)
            .misses();
    };
    CHECK(misses("10ms", "") == 0);
    CHECK(misses("10000001ns", "") == 1);
    CHECK(misses("10ms", "duration=10ms") == 0);
    CHECK(misses("11ms", "duration=10ms") == 1);
    CHECK(misses("11ms", "duration=9ms") == 0);
}

TEST_CASE("every job of a backlog is accounted for at the end") {
    const Run result =
        run(R"({"period": 1, "exec": 1, "reservation": {"runtime": 1, "period": 10}})");
    CHECK(result.task(0).released == 100);
    CHECK(result.task(0).finished == 10);
    CHECK(result.events_of(0, EventKind::Unfinished).size() == 90);
    CHECK(result.task(0).misses == 99);
    CHECK(result.task(0).max_tardiness == 89_ms);
}

TEST_CASE("the example of density above one from the kernel's sched-deadline.rst") {
    const Run result =
        run(R"({"period": 100, "exec": 50, "deadline": 50}, {"period": 100, "exec": 10})");
    CHECK(result.finishes(0) == Times{50});
    CHECK(result.finishes(1) == Times{60});
}

TEST_CASE("a run that spans many of the event queue's epochs is exact") {
    const Run result =
        run(R"({"period": "1e8s", "exec": "6e7s"}, {"count": 40, "period": "3e8s", "exec": 1})",
            "duration=1e9s cpus=2");
    CHECK(result.task(0).finished == 10);
    CHECK(result.task(0).response->max == 60'000'000_s);
    CHECK(result.task(40).finished == 4);
    CHECK(result.task(40).response->max == 40_ms);
}

TEST_CASE("an interrupted run reports what it reached") {
    const Plan plan = make_plan(scenario_of(R"({"period": 1, "exec": 0.5})", "duration=1000s"));
    Audit audit{plan.setup};
    const Summary summary =
        simulate(plan, {{&audit}, [](Instant now) { return now < Instant{3_s}; }});
    CHECK(summary.interrupted);
    CHECK(summary.elapsed < 10_s);
    CHECK(static_cast<double>(summary.tasks[0].finished) ==
          Near{static_cast<double>(summary.elapsed / 1_ms), 1});
    CHECK_FALSE(audit.violation());
}

TEST_CASE("overheads are work, and are paid from the budget") {
    const std::string tasks = R"({"period": 10, "exec": 2, "reservation": {"runtime": 5}})";
    const Run result = run(tasks, "switch_cost=100us wakeup_cost=400us duration=20ms");
    CHECK(result.finishes(0) == Times{2.5, 12.5});
    CHECK(result.events_of(0, EventKind::Finish).at(0).server->budget == 2500_us);
    CHECK(result.task(0).overhead == 1_ms);
    CHECK(result.plan.warnings.empty());
    CHECK(run(R"({"period": 10, "exec": 2})", "switch_cost=1us").plan.warnings.at(0) ==
          Containing{"no room for overheads"});
}

TEST_CASE("only a migration pays for one") {
    const Run global = run(workload("global-only", "policy=edf migration_cost=100us"));
    CHECK(total_of(global.summary).overhead ==
          100_us * static_cast<std::int64_t>(*total_of(global.summary).migrations));
    CHECK(total_of(global.summary).migrations > 0U);
    CHECK(total_of(run(workload("dhall", "mode=partitioned migration_cost=100us")).summary)
              .overhead == 0_ns);
}

TEST_CASE("late jobs can be dropped, running, waiting or asleep") {
    const Run result = run(
        R"({"policy": "edf", "deadline": 5, "jobs": [{"at": 0, "exec": 9}, {"at": 0, "exec": 1}, {"at": 10, "exec": 5},
                                {"at": 20, "body": [{"run": 1}, {"sleep": 9}, {"run": 1}]}]})",
        "late_jobs=drop");
    CHECK(result.times(0, EventKind::Drop) == Times{5, 5, 25});
    CHECK(result.finishes(0) == Times{15});
    CHECK(result.task(0).misses == 3);
}

}  // namespace cbsim::test
