#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/observe/stages.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

constexpr std::string_view kInversion = R"(
    {"policy": "fifo", "priority": 3, "jobs": [{"at": 1, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
    {"policy": "fifo", "priority": 2, "jobs": [{"at": 2, "exec": 10}]},
    {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 4}, {"unlock": "m"}]}]})";

}  // namespace

TEST_CASE(
    "a middle priority prolongs a wait for a lock, unless its holder inherits or has a ceiling") {
    CHECK(run(kInversion).finishes(0) == Times{15});
    CHECK(run(kInversion, "protocol=inherit").finishes(0) == Times{5});
    const Run ceiling = run(kInversion, "protocol=ceiling");
    CHECK(ceiling.finishes(0) == Times{5});
    CHECK(ceiling.events_of(0, EventKind::Await).empty());
}

TEST_CASE("one that takes a lock at a ceiling inherits from those that it came before") {
    const Run result = run(ScenarioFile::parse(R"({"time_unit": "ms", "duration": 100,
        "locks": {"m": {"protocol": "inherit"}, "c": {"protocol": "ceiling", "ceiling": 5}}, "tasks": [
        {"policy": "fifo", "priority": 3, "jobs": [{"at": 2, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
        {"policy": "fifo", "priority": 2, "jobs": [{"at": 4, "exec": 10}]},
        {"policy": "fifo", "priority": 1, "jobs": [{"at": 1, "body": [{"lock": "c"}, {"lock": "m"}, {"unlock": "c"}, {"run": 2}, {"unlock": "m"}]}]},
        {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 1}, {"sleep": 2}, {"unlock": "m"}]}]}]})")
                               .resolve());
    CHECK(result.finishes(0) == Times{6});
}

TEST_CASE("a fair server's boost ends on time while another of its tasks uses the budget") {
    const Run result = run(R"(
        {"policy": "other", "cpus": [0], "jobs": [{"at": 0, "exec": 1000}]},
        {"reservation": {"runtime": 30, "period": 40}, "cpus": [0], "jobs": [{"at": 93, "exec": 20}]},
        {"policy": "other", "jobs": [{"at": 93, "exec": 1000}]},
        {"policy": "fifo", "priority": 10, "cpus": [0], "jobs": [{"at": 0, "exec": 1000}]})",
                           "cpus=2 dispatch=linux duration=150ms protection=fair-server "
                           "fair_server_runtime=10ms fair_server_period=100ms other_slice=20ms");
    CHECK(result.times(0, EventKind::Boost) == Times{90});
    CHECK(result.times(0, EventKind::Unboost) == Times{100});
}

TEST_CASE("an ordinary task that inherits leaves its fair server's budget alone") {
    const Run result = run(R"(
        {"policy": "other", "jobs": [{"at": 0, "body": [{"lock": "m"}, {"sleep": 5}, {"run": 50}, {"unlock": "m"}]}]},
        {"policy": "other", "jobs": [{"at": 6, "exec": 1000}]},
        {"policy": "fifo", "priority": 10, "jobs": [{"at": 1, "exec": 1000}]},
        {"policy": "fifo", "priority": 20, "jobs": [{"at": 2, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]})",
                           "duration=150ms protocol=inherit protection=fair-server "
                           "fair_server_runtime=10ms fair_server_period=100ms other_slice=20ms");
    CHECK(result.finishes(3) == Times{56});
    CHECK(result.times(1, EventKind::Boost) == Times{96});
    CHECK(result.times(1, EventKind::Unboost) == Times{106});
}

TEST_CASE("under Linux's dispatch an ordinary task that inherits moves to a CPU that is free") {
    const Run result = run(R"(
        {"policy": "other", "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 4}, {"unlock": "m"}]}]},
        {"policy": "fifo", "priority": 5, "cpus": [1], "jobs": [{"at": 1, "body": [{"run": 2}, {"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
        {"policy": "fifo", "priority": 9, "cpus": [0], "jobs": [{"at": 2, "exec": 50}]})",
                           "cpus=2 dispatch=linux protocol=inherit");
    CHECK(result.finishes(1) == Times{6});
}

TEST_CASE("a task that spins past its budget pays GRUB's rate of the moment") {
    const auto debt_with = [](const std::string& period) {
        const Run result = run(R"(
        {"reservation": {"runtime": 0.1, "period": 100, "reclaim": true}, "jobs": [{"at": 2, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
        {"reservation": {"runtime": 1, "period": )" +
                                   period + R"(}, "jobs": [{"at": 0, "exec": 1}]},
        {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 10}, {"unlock": "m"}]}]})",
                               "cpus=2 rules=linux dispatch=ideal protocol=inherit spin_tick=8ms");
        return 0_ns - result.events_of(0, EventKind::Throttle).at(0).server->budget;
    };
    // Its neighbour turns inactive at the end of its period.
    CHECK(debt_with("4") < debt_with("8"));
}

TEST_CASE("inheritance passes along a chain of locks, and across partitions") {
    const Run result = run(R"(
        {"cpu": 0, "policy": "fifo", "priority": 9, "jobs": [{"at": 2, "body": [{"lock": "a"}, {"run": 1}, {"unlock": "a"}]}]},
        {"cpu": 0, "policy": "fifo", "priority": 2, "jobs": [{"at": 1, "body": [{"lock": "a"}, {"lock": "b"}, {"run": 1}, {"unlock": "b"}, {"unlock": "a"}]}]},
        {"cpu": 1, "policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"lock": "b"}, {"run": 4}, {"unlock": "b"}]}]},
        {"cpu": 1, "policy": "fifo", "priority": 5, "jobs": [{"at": 3, "exec": 50}]})",
                           "cpus=2 mode=partitioned protocol=inherit");
    CHECK(result.finishes(0) == Times{6});
}

TEST_CASE("a step that takes no time still needs a CPU") {
    const Run result = run(R"(
        {"policy": "fifo", "priority": 3, "jobs": [{"at": 0, "body": [{"wait": "s"}, {"run": 1}]}]},
        {"policy": "fifo", "priority": 2, "jobs": [{"at": 0, "exec": 5}]},
        {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"post": "s"}, {"run": 1}]}]})");
    CHECK(result.finishes(0) == Times{6});
}

TEST_CASE("a deadlock is a result, and dropping a job ends it") {
    const std::string_view tasks = R"(
        {"policy": "edf", "jobs": [{"at": 0, "deadline": 30, "body": [{"lock": "a"}, {"run": 2}, {"lock": "b"}, {"run": 1}, {"unlock": "b"}, {"unlock": "a"}]}]},
        {"policy": "edf", "jobs": [{"at": 1, "deadline": 9, "body": [{"lock": "b"}, {"run": 2}, {"lock": "a"}, {"run": 1}, {"unlock": "a"}, {"unlock": "b"}]}]})";
    const Run stuck = run(tasks, "protocol=inherit");
    REQUIRE(stuck.summary.deadlock);
    CHECK(stuck.summary.deadlock->at == Instant{4_ms});
    CHECK(stuck.summary.deadlock->cycle.size() == 2);
    CHECK(run(tasks, "late_jobs=drop").finishes(0) == Times{11});
}

TEST_CASE("a join waits for each source, and its latency counts from the oldest release") {
    const Run result = run(R"({"name": "a", "jobs": [{"at": 1, "exec": 7, "deadline": 50}]},
                              {"name": "b", "jobs": [{"at": 3, "exec": 1, "deadline": 50}]},
                              {"after": ["a", "b"], "exec": 2, "deadline": 3})",
                           "cpus=2 policy=edf");
    CHECK(result.times(2, EventKind::Release) == Times{8});
    CHECK(result.task(2).latency.value().max == 9_ms);
}

TEST_CASE("a full queue loses jobs, and counts them") {
    const Run result = run(R"({"name": "a", "period": 10, "exec": 1},
                              {"after": "a", "queue": 2, "exec": 500})",
                           "cpus=2 policy=edf");
    CHECK(result.task(1).released == 3);
    CHECK(result.task(1).overflows == 7);
}

TEST_CASE("jitter delays a release, and not its deadline or the next one") {
    const Run result = run(R"({"period": 10, "jitter": 4, "exec": 1})");
    for (const Event& release : result.events_of(0, EventKind::Release)) {
        CHECK(release.job->deadline ==
              Instant{10_ms * static_cast<std::int64_t>(release.job->index + 1)});
        CHECK(release.job->deadline - release.at >= 6_ms);
        CHECK(release.job->deadline - release.at < 10_ms);
    }
    CHECK(result.task(0).released == 10);
}

TEST_CASE("tasks that wake each other in no time are an error, and no hang") {
    const Plan plan = make_plan(scenario_of(R"(
        {"policy": "fifo", "priority": 1, "phases": [{"body": [{"post": "a"}, {"wait": "b"}]}]},
        {"policy": "fifo", "priority": 1, "phases": [{"body": [{"wait": "a"}, {"post": "b"}]}]})"));
    CHECK_THROWS_AS(simulate(plan), InputError);
}

TEST_CASE("the audit takes a wait on a condition that ends a borrowing") {
    const Run result = run(R"(
        {"reservation": {"runtime": 5, "period": 10}, "jobs": [{"at": 1, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
        {"reservation": {"runtime": 1, "period": 50}, "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 2}, {"await": {"condition": "c", "lock": "m"}}, {"unlock": "m"}]}]})",
                           "protocol=bwi");
    CHECK(result.times(1, EventKind::Repay) == Times{2});
    CHECK(result.times(1, EventKind::Await) == Times{2});
}

TEST_CASE("under bwi a holder works on its waiter's budget, and no bystander pays") {
    const std::string_view tasks = R"(
        {"reservation": {"runtime": 2, "period": 10}, "jobs": [{"at": 1, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]}]},
        {"reservation": {"runtime": 1, "period": 50}, "jobs": [{"at": 0, "body": [{"lock": "m"}, {"run": 4}, {"unlock": "m"}]}]})";
    const Run result = run(tasks, "protocol=bwi");
    CHECK(result.finishes(1) == Times{12});
    CHECK(result.finishes(0) == Times{13});
    CHECK(result.task(0).cpu_time == 4_ms);
    CHECK(run(workload("inheritance-breaks-isolation")).task(0).misses > 0);
    CHECK(run(workload("inheritance-breaks-isolation", "protocol=bwi")).task(0).misses == 0);
}

TEST_CASE("a lost wake-up that stops a ring of tasks is reported") {
    const Run result = run(R"(
        {"policy": "fifo", "priority": 2, "phases": [{"body": [{"run": 1}, {"signal": "b"}, {"await": "a"}]}]},
        {"policy": "fifo", "priority": 1, "phases": [{"body": [{"await": "b"}, {"run": 1}, {"signal": "a"}]}]})");
    REQUIRE(result.summary.stall);
    CHECK(result.summary.stall->at == Instant{1_ms});
}

TEST_CASE("a chain's stages add up to its latency") {
    const Run result = run(workload("camera-pipeline"));
    ChainFollower follower{result.plan.setup, {}, {}};
    for (const Event& event : result.events) {
        follower.record(event);
    }
    const ChainStory& story = follower.story().value();
    Duration sum;
    for (const ChainStage& stage : story.stages) {
        sum += stage.finish - stage.job.release;
    }
    CHECK(story.stages.size() == 3);
    CHECK(sum == result.task(3).latency.value().max);
}

}  // namespace cbsim::test
