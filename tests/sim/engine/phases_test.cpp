#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

constexpr std::string_view kIntruder =
    R"({"policy": "fifo", "priority": 9, "jobs": [{"at": 1, "exec": 24}]})";

/// A fifo task with these phases, and then one that holds the CPU from 1 ms to 25 ms.
Run disturbed(const std::string& phases) {
    return run(R"({"policy": "fifo", "priority": 1, "phases": [)" + phases + "]}," +
                   std::string{kIntruder},
               "duration=50ms");
}

}  // namespace

TEST_CASE("a pass is a job from its first work to its last") {
    const Run result = run(R"({"policy": "other", "offset": 1, "loop": 2, "phases": [
        {"loop": 2, "body": [{"sleep": 1}, {"run": 1}, {"sleep": 1}, {"run": 1}, {"sleep": 5}]}, {"body": [{"sleep": 10}]}]})");
    CHECK(result.times(0, EventKind::Release) == Times{2, 11, 30, 39});
    CHECK(result.finishes(0) == Times{5, 14, 33, 42});
}

TEST_CASE("a late relative timer moves to now, and a late absolute one keeps its grid") {
    const Run relative = disturbed(R"({"body": [{"run": 2}, {"timer": {"period": 10}}]})");
    CHECK(relative.finishes(0) == Times{26, 28, 38, 48});
    CHECK(relative.misses() == 1);
    const Run absolute =
        disturbed(R"({"body": [{"run": 2}, {"timer": {"period": 10, "mode": "absolute"}}]})");
    CHECK(absolute.finishes(0) == Times{26, 28, 30, 32, 42});
    CHECK(absolute.events_of(0, EventKind::Finish).at(1).job->release == Instant{10_ms});
    CHECK(absolute.misses() == 2);
}

TEST_CASE("every user moves a shared timer") {
    const Run result = run(
        R"({"policy": "other", "count": 2, "phases": [{"body": [{"run": 1}, {"timer": {"period": 10, "shared": true}}]}]})",
        "duration=45ms");
    CHECK(result.times(0, EventKind::Release) == Times{0, 10, 30});
    CHECK(result.times(1, EventKind::Release) == Times{0, 20, 40});
}

TEST_CASE("a spin counts wall-clock time, from when it first gets a CPU") {
    CHECK(disturbed(R"({"body": [{"spin": 30}, {"sleep": 99}]})").finishes(0) == Times{30});
    CHECK(disturbed(R"({"body": [{"spin": 5}, {"sleep": 99}]})").finishes(0) == Times{25.000001});
    CHECK(disturbed(R"({"body": [{"sleep": 2}, {"spin": 5}, {"sleep": 99}]})").finishes(0) ==
          Times{30});
}

TEST_CASE("a yield between jobs waits for the next period") {
    const Run result = run(
        R"({"reservation": {"runtime": 3, "period": 10}, "phases": [{"body": [{"run": 3}, {"yield": true}]}]})",
        "duration=30ms");
    CHECK(result.times(0, EventKind::Release) == Times{0, 10, 20});
    CHECK(result.finishes(0) == Times{3, 13, 23});
}

TEST_CASE("a dropped pass goes on with its waits") {
    const Run result = run(
        R"({"policy": "edf", "phases": [{"deadline": 4, "body": [{"run": 6}, {"timer": {"period": 10}}]}]})",
        "duration=22ms late_jobs=drop");
    CHECK(result.times(0, EventKind::Drop) == Times{4, 14});
    CHECK(result.times(0, EventKind::Unfinished) == Times{22});
}

TEST_CASE("a loop that takes no time is refused") {
    CHECK(
        error_of([] {
            scenario_of(
                R"({"policy": "other", "phases": [{"exec": 1}, {"loop": "forever", "body": [{"yield": true}, {"sleep": 0}]}]})");
        }) == Containing{"phases[1]: takes no time"});
}

}  // namespace cbsim::test
