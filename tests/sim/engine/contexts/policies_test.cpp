#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

constexpr std::string_view kHogAndShell =
    R"({"policy": "fifo", "priority": 5, "jobs": [{"at": 0, "exec": 2500}]},
                                             {"policy": "other", "jobs": [{"at": 0, "exec": 70}]})";

}  // namespace

TEST_CASE("soft CBS: figure 6.14 of Buttazzo's Hard Real-Time Computing Systems") {
    const Run result = run(R"({"policy": "edf", "period": 7, "exec": 4},
                              {"policy": "soft-cbs", "reservation": {"runtime": 3, "period": 8}, "jobs": [{"at": 3, "exec": 4}, {"at": 13, "exec": 3}]})",
                           "duration=21ms");
    CHECK(result.finishes(0) == Times{4, 11, 19});
    CHECK(result.finishes(1) == Times{12, 20});
    CHECK(result.times(1, EventKind::Postpone) == Times{7, 15});
}

TEST_CASE("a soft deadline that runs past what can be counted is an error") {
    CHECK(
        error_of([] {
            run(R"({"policy": "soft-cbs", "reservation": {"runtime": 1, "period": "1e9s"}, "jobs": [{"at": 0, "exec": 50}]})");
        }) == Containing{"postponed past"});
}

TEST_CASE("a deferrable server's budget is set at each boundary, and does not add up") {
    const Run result = run(
        R"({"policy": "deferrable", "reservation": {"runtime": 3, "period": 10}, "jobs": [{"at": 28, "exec": 6}]})");
    CHECK(result.times(0, EventKind::Throttle) == Times{33});
    CHECK(result.finishes(0) == Times{41});
}

TEST_CASE("deadlines come before priorities, and those before other") {
    const Run result = run(R"({"policy": "other", "jobs": [{"at": 0, "exec": 1}]},
                              {"policy": "fifo", "priority": 99, "jobs": [{"at": 0, "exec": 4}]},
                              {"reservation": {"runtime": 2, "period": 10}, "jobs": [{"at": 0, "exec": 3}]})");
    CHECK(result.finishes(0) == Times{7});
    CHECK(result.finishes(1) == Times{6});
    CHECK(result.finishes(2) == Times{11});
}

TEST_CASE("fifo: a preempted task keeps its place; one that wakes or yields joins the tail") {
    const Run result = run(R"({"policy": "fifo", "priority": 1, "jobs": [{"at": 1, "exec": 1}]},
                              {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "body": [{"run": 3}, {"yield": true}, {"run": 1}]}]},
                              {"policy": "fifo", "priority": 2, "jobs": [{"at": 2, "exec": 1}]})");
    CHECK(result.times(1, EventKind::Run) == Times{0, 3, 5});
    CHECK(result.finishes(0) == Times{5});
}

TEST_CASE("rr: only its end refills a slice, and with a tick it is counted in ticks") {
    const std::string tasks =
        R"({"policy": "rr", "priority": 1, "jobs": [{"at": 0, "body": [{"run": 7}, {"sleep": 1}, {"run": 7}]}]},
                                 {"policy": "rr", "priority": 1, "jobs": [{"at": 0, "exec": 30}]})";
    CHECK(run(tasks, "rr_slice=10ms").times(0, EventKind::Stop) == Times{7, 20, 34});
    CHECK(run(tasks, "rr_slice=10ms tick=4ms").times(1, EventKind::Requeue).at(0) == 16);
}

TEST_CASE("other tasks share evenly") {
    const Run result = run(R"({"policy": "other", "count": 3, "jobs": [{"at": 0, "exec": 1000}]})",
                           "cpus=2 duration=90ms");
    for (const TaskSummary& task : result.summary.tasks) {
        CHECK(task.cpu_time == 60_ms);
    }
}

TEST_CASE("RT throttling is the textbook's default once rt_runtime is set") {
    const Run result = run(kHogAndShell, "duration=3s rt_runtime=950ms");
    CHECK(result.times(0, EventKind::Throttle) == Times{950, 1950});
    CHECK(result.finishes(0) == Times{2600});
    CHECK(result.finishes(1) == Times{1970});
    CHECK(run(kHogAndShell, "duration=3s").finishes(1) == Times{2570});
}

TEST_CASE("RT throttling counts deadline tasks' time, and never stops them") {
    const Run result = run(
        R"({"period": 100, "exec": 60}, {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "exec": 1000}]})",
        "rt_runtime=70ms rt_period=100ms duration=200ms");
    CHECK(result.task(0).cpu_time == 120_ms);
    CHECK(result.task(1).cpu_time == 20_ms);
}

TEST_CASE("a throttled task stays on its CPU, and others avoid that CPU") {
    const Run result = run(
        std::string{kHogAndShell} + R"(, {"policy": "other", "jobs": [{"at": 100, "exec": 5000}]},
                           {"policy": "fifo", "priority": 1, "jobs": [{"at": 960, "exec": 5}]})",
        "cpus=2 duration=1s rt_runtime=950ms");
    CHECK(result.task(0).cpu_time == 950_ms);
    CHECK(result.finishes(3) == Times{965});
}

TEST_CASE("the fair server is Linux's default, and takes only what starved tasks need") {
    const Run result = run(kHogAndShell, "duration=3s rules=linux");
    CHECK(result.times(1, EventKind::Boost) == Times{950, 1950});
    CHECK(result.finishes(1) == Times{1970});
    CHECK(result.finishes(0) == Times{2570});
    CHECK(result.task(0).throttles == 0U);
}

TEST_CASE("Linux's fair server does not start anew at each wake-up") {
    const std::string_view tasks = R"(
        {"policy": "fifo", "priority": 10, "jobs": [{"at": 0, "exec": 9000}]},
        {"policy": "other", "offset": 10, "period": 100, "exec": 1})";
    CHECK(run(tasks, "rules=linux duration=3s").misses() == 18);  // as in a guest of 6.12
    CHECK(run(tasks, "rules=linux duration=3s dispatch=ideal").misses() == 27);
}

TEST_CASE("a wake-up check in units of 1024 ns may raise the fair server's budget") {
    const Run result =
        run(R"(
        {"policy": "fifo", "priority": 10, "jobs": [{"at": 0, "exec": 1}]},
        {"policy": "other", "jobs": [{"at": 0, "exec": "2904ns"}, {"at": "15721ns", "exec": "1us"}]})",
            "rules=linux duration=20us fair_server_runtime=5155ns fair_server_period=13403ns");
    CHECK(result.events_of(1, EventKind::Unboost).at(0).server->budget == 2251_ns);
    CHECK(result.events_of(1, EventKind::Boost).at(1).server->budget == 2280_ns);
}

TEST_CASE("the fair server stays out while its tasks are served anyway") {
    const Run result = run(
        R"({"policy": "fifo", "priority": 1, "period": 100, "exec": 90}, {"policy": "other", "jobs": [{"at": 0, "exec": 1e4}]})",
        "rules=linux duration=3s");
    CHECK(result.events_of(1, EventKind::Boost).empty());
    CHECK(result.task(0).response->max == 90_ms);
}

}  // namespace cbsim::test
