#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

/// One task with 4 ms in every 8, and these jobs.
Run half_cpu(const std::string& jobs, std::string_view assignments = "") {
    return run(R"({"reservation": {"runtime": 4, "period": 8}, "jobs": [)" + jobs + "]}",
               assignments);
}

/// 4 ms within 8, in every 20.
Run constrained(const std::string& jobs) {
    return run(R"({"reservation": {"runtime": 4, "deadline": 8, "period": 20}, "jobs": [)" + jobs +
               "]}");
}

Event second_wake_up(const Run& result) { return result.events_of(0, EventKind::Wake).at(1); }

}  // namespace

TEST_CASE("a wake-up keeps (q, d) only while q / (d - t) is strictly below Q / P") {
    const Run below = half_cpu(R"({"at": 0, "exec": "2000001ns"}, {"at": 4, "exec": 1})");
    CHECK(second_wake_up(below).detail == Detail::Keep);
    CHECK(second_wake_up(below).server == ServerState{1'999'999_ns, Instant{8_ms}});

    const Run equal = half_cpu(R"({"at": 0, "exec": 2}, {"at": 4, "exec": 4})");
    CHECK(second_wake_up(equal).detail == Detail::Reset);
    CHECK(second_wake_up(equal).server == ServerState{4_ms, Instant{12_ms}});
    CHECK(equal.finishes(0) == Times{2, 8});

    CHECK(second_wake_up(half_cpu(R"({"at": 0, "exec": 3}, {"at": 8, "exec": 1})")).detail ==
          Detail::Reset);
}

TEST_CASE("the wake-up check is exact where the products pass 64 bits") {
    const auto branch = [](const std::string& exec) {
        return second_wake_up(
                   run(R"({"reservation": {"runtime": "4e8s", "period": "8e8s"}, "jobs": [{"at": 0, "exec": ")" +
                           exec + R"("}, {"at": "4e8s", "exec": 1}]})",
                       "duration=5e8s"))
            .detail;
    };
    CHECK(branch("200000000000000000ns") == Detail::Reset);
    CHECK(branch("200000000000000001ns") == Detail::Keep);
}

TEST_CASE("an empty budget throttles until d") {
    const Run result = half_cpu(R"({"at": 0, "exec": 9})");
    CHECK(result.times(0, EventKind::Throttle) == Times{4, 12});
    CHECK(result.times(0, EventKind::Replenish) == Times{8, 16});
    CHECK(result.finishes(0) == Times{17});
    CHECK(result.task(0).throttles == 2U);
    CHECK(result.task(0).throttled == 8_ms);
    CHECK(result.task(0).misses == 1);
}

TEST_CASE("a job that ends as q reaches 0 has finished, and the throttle outlasts a wake-up") {
    const Run result = half_cpu(R"({"at": 0, "exec": 4}, {"at": 5, "exec": 1})");
    CHECK(result.finishes(0) == Times{4, 9});
    CHECK(second_wake_up(result).detail == Detail::Throttled);
    CHECK(result.task(0).throttled == 3_ms);
}

TEST_CASE("a server whose d has passed is replenished at once, and keeps its CPU") {
    const Run result =
        run(R"({"jobs": [{"at": 0, "exec": 7}], "reservation": {"runtime": 7, "period": 7}},
                              {"jobs": [{"at": 0, "exec": 6}], "reservation": {"runtime": 4, "period": 8}})");
    CHECK(result.events_of(1, EventKind::Replenish).at(0).server ==
          ServerState{4_ms, Instant{16_ms}});
    CHECK(result.times(1, EventKind::Run) == Times{7});
    CHECK(result.finishes(1) == Times{13});
}

TEST_CASE("a job released by the time the last one ends brings no wake-up check") {
    const Run result =
        half_cpu(R"({"at": 0, "exec": 1}, {"at": 1, "exec": 1}, {"at": 1, "exec": 1})");
    CHECK(result.times(0, EventKind::Wake) == Times{0});
    CHECK(result.finishes(0) == Times{1, 2, 3});
}

TEST_CASE("the end of a sleep is a wake-up, and a sleep of 0 is none") {
    const Run result = half_cpu(
        R"({"at": 0, "body": [{"run": 1}, {"sleep": 0}, {"run": 1}, {"sleep": 3}, {"run": 4}, {"sleep": 1}]})");
    CHECK(result.times(0, EventKind::Wake) == Times{0, 5, 10});
    CHECK(result.finishes(0) == Times{10});
}

TEST_CASE("with D < P the kernel's rules apply") {
    SECTION("a throttle lasts until the period ends") {
        CHECK(constrained(R"({"at": 0, "exec": 5})").finishes(0) == Times{21});
    }
    SECTION("too much budget for the time left is cut to the density") {
        const Event wake =
            second_wake_up(constrained(R"({"at": 0, "exec": 1}, {"at": 6, "exec": 1})"));
        CHECK(wake.detail == Detail::Shrink);
        CHECK(wake.server == ServerState{1_ms, Instant{8_ms}});
    }
    SECTION("a wake-up at d leaves no budget") {
        CHECK(constrained(R"({"at": 0, "exec": 1}, {"at": 8, "exec": 1})").finishes(0) ==
              Times{1, 21});
    }
    SECTION("a wake-up between d and the period's end waits for that end") {
        const Run result = constrained(R"({"at": 0, "exec": 1}, {"at": 9, "exec": 1})");
        CHECK(second_wake_up(result).detail == Detail::Defer);
        CHECK(result.finishes(0) == Times{1, 21});
    }
    SECTION("the first wake-up is never deferred") {
        CHECK(constrained(R"({"at": 3, "exec": 1})").finishes(0) == Times{4});
    }
}

TEST_CASE("Linux keeps (q, d) at equality, and within its rounding of it") {
    CHECK(half_cpu(R"({"at": 0, "exec": 2}, {"at": 4, "exec": 4})", "rules=linux").finishes(0) ==
          Times{2, 10});
    CHECK(second_wake_up(
              half_cpu(R"({"at": 0, "exec": "1999900ns"}, {"at": 4, "exec": 1})", "rules=linux"))
              .detail == Detail::Keep);
    CHECK(second_wake_up(
              half_cpu(R"({"at": 0, "exec": "1998us"}, {"at": 4, "exec": 1})", "rules=linux"))
              .detail == Detail::Reset);
}

TEST_CASE("Linux starts afresh when a replenished d is still past; the textbook does not") {
    const auto replenished = [](std::string_view assignments) {
        return run(R"({"policy": "edf", "jobs": [{"at": 0, "exec": 30, "deadline": 1}]},
                      {"reservation": {"runtime": 4, "period": 8}, "jobs": [{"at": 0, "exec": 5}]})",
                   assignments)
            .events_of(1, EventKind::Replenish)
            .at(0)
            .server;
    };
    CHECK(replenished("") == ServerState{4_ms, Instant{16_ms}});
    CHECK(replenished("rules=linux") == ServerState{4_ms, Instant{42_ms}});
}

TEST_CASE("with a tick, an overrun is noticed late and carried as debt") {
    const std::string task =
        R"({"reservation": {"runtime": 1, "period": 10}, "jobs": [{"at": 0, "exec": 5}]})";
    const Run kernel = run(task, "rules=linux tick=4ms");
    CHECK(kernel.events_of(0, EventKind::Throttle).at(0).server ==
          ServerState{0_ms - 3_ms, Instant{10_ms}});
    // The loop pays all the debt at once, by moving d four periods on.
    CHECK(kernel.events_of(0, EventKind::Replenish).at(0).server ==
          ServerState{1_ms, Instant{50_ms}});
    CHECK(kernel.finishes(0) == Times{11});
    CHECK(run(task, "tick=4ms").finishes(0) == Times{41});
}

TEST_CASE("a yield gives up the budget until the period ends") {
    const Run result = half_cpu(
        R"({"at": 0, "body": [{"run": 1}, {"yield": true}, {"sleep": 1}, {"run": 1}, {"yield": true}]})");
    CHECK(result.times(0, EventKind::Yield) == Times{1, 10});
    CHECK(result.finishes(0) == Times{10});
    CHECK(result.task(0).throttles == 0U);
}

TEST_CASE("GRUB: the example of the kernel's sched-deadline.rst") {
    const Run result = run(
        R"({"reservation": {"runtime": 4, "period": 8, "reclaim": true}, "jobs": [{"at": 0, "exec": 2}]},
                              {"reservation": {"runtime": 4, "period": 8, "reclaim": true}, "jobs": [{"at": 0, "exec": 6}]})");
    const std::vector<Event> states = result.events_of(0, EventKind::Activity);
    REQUIRE(states.size() == 3);
    CHECK(states[0].detail == Detail::Contending);
    CHECK(states[1].detail == Detail::NonContending);
    CHECK(states[1].until == Instant{4_ms});
    CHECK(states[2].detail == Detail::Inactive);
    CHECK(result.finishes(1) == Times{8});
}

// The shares are those of guests of these kernels.
TEST_CASE("GRUB gives a lone task what each kernel's formula does") {
    const auto share = [](const std::string& kernel) {
        return run(R"({"jobs": [{"at": 0, "exec": 9000}],
                       "reservation": {"runtime": 2, "period": 20, "reclaim": true}})",
                   "rules=linux duration=400ms reclaiming=" + kernel)
            .task(0)
            .cpu_time.value();
    };
    const auto is_near = [](Duration time, Duration real) {
        return time > real - 2_ms && time < real + 2_ms;
    };
    CHECK(is_near(share("linux-6.1 kernel_bandwidth=0"), 267_ms));
    CHECK(is_near(share("linux-6.12"), 191_ms));
    CHECK(is_near(share("linux-6.18"), 255_ms));
}

TEST_CASE("GRUB gives a lone task all that the limit allows") {
    const std::string task =
        R"({"reservation": {"runtime": 2, "period": 6, "reclaim": true}, "jobs": [{"at": 0, "exec": 1e6}]})";
    CHECK(run(task, "duration=600ms").task(0).cpu_time == 600_ms);
    CHECK(run(task, "duration=600ms rt_runtime=900ms").task(0).cpu_time == 540_ms);
    // Linux rounds 1 / 0.95 down to 269 / 256.
    CHECK(Bandwidth{*run(task, "duration=600ms rules=linux cpus=2").task(0).cpu_time, 600_ms}
              .approximate() == Near{256.0 / 269, 1e-5});
}

}  // namespace cbsim::test
