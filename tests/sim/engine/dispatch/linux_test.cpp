#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

using Moves = std::vector<std::pair<Detail, CpuId>>;

Moves moves_of(const Run& result, std::size_t task) {
    Moves moves;
    for (const Event& event : result.events_of(task, EventKind::Migrate)) {
        moves.emplace_back(event.detail, *event.cpu);
    }
    return moves;
}

// Tasks start on the CPUs in turn, so the first and the third share CPU 0.
constexpr std::string_view kTwoQueues = "cpus=2 rules=linux";
constexpr std::string_view kOneQueue = "cpus=2 rules=linux dispatch=ideal";

}  // namespace

TEST_CASE("a task that wakes just as the running one is replenished is pushed to an idle CPU") {
    const Run result = run(R"(
        {"reservation": {"runtime": 4, "period": 4}, "jobs": [{"at": 0, "exec": 12}]},
        {"reservation": {"runtime": 1, "period": 50}, "jobs": [{"at": 0, "exec": 1}]},
        {"reservation": {"runtime": 2, "period": 10}, "jobs": [{"at": 4, "exec": 1}]})",
                           "cpus=2 dispatch=linux");
    CHECK(result.finishes(2) == Times{5});
}

TEST_CASE("Linux: a waker preempts on its last CPU, and the victim is pushed to the idle one") {
    const std::string_view tasks = R"({"jobs": [{"at": 0, "exec": 10, "deadline": 50}]},
                                      {"jobs": [{"at": 90, "exec": 1, "deadline": 5}]},
                                      {"jobs": [{"at": 1, "exec": 2, "deadline": 5}]})";
    const Run result = run(tasks, kTwoQueues);
    CHECK(moves_of(result, 0) == Moves{{Detail::Pushed, CpuId{1}}});
    CHECK(result.task(0).migrations == 1);
    CHECK(run(tasks, kOneQueue).task(0).migrations == 0);
}

TEST_CASE("Linux: a CPU whose task ends pulls one that waits elsewhere") {
    const Run result = run(R"({"jobs": [{"at": 0, "exec": 10, "deadline": 20}]},
                              {"jobs": [{"at": 0, "exec": 3, "deadline": 30}]},
                              {"jobs": [{"at": 1, "exec": 2, "deadline": 40}]})",
                           kTwoQueues);
    CHECK(moves_of(result, 2) == Moves{{Detail::Pulled, CpuId{1}}});
    CHECK(result.finishes(2) == Times{5});
}

TEST_CASE("Linux: a fifo task avoids a higher priority as it wakes") {
    const Run result = run(R"({"policy": "fifo", "priority": 5, "jobs": [{"at": 0, "exec": 9}]},
                              {"policy": "fifo", "priority": 1, "jobs": [{"at": 0, "exec": 9}]},
                              {"policy": "fifo", "priority": 3, "jobs": [{"at": 1, "exec": 2}]})",
                           kTwoQueues);
    CHECK(moves_of(result, 2) == Moves{{Detail::WakeUp, CpuId{1}}});
    CHECK(result.finishes(2) == Times{3});
}

TEST_CASE("Linux: a fifo task that a deadline task preempts waits, beside an idle CPU") {
    const std::string_view tasks = R"(
        {"policy": "fifo", "priority": 5, "jobs": [{"at": 0, "exec": 4}]},
        {"jobs": [{"at": 90, "exec": 1, "deadline": 5}]},
        {"jobs": [{"at": 1, "exec": 2, "deadline": 5}]})";
    CHECK(run(tasks, kTwoQueues).finishes(0) == Times{6});
    CHECK(run(tasks, kOneQueue).finishes(0) == Times{4});
}

TEST_CASE("masks may overlap, and hold a task back from an idle CPU") {
    for (const std::string dispatch : {"ideal", "linux"}) {
        CAPTURE(dispatch);
        const Run result = run(R"({"cpus": [0], "jobs": [{"at": 0, "exec": 4, "deadline": 10}]},
                                  {"cpus": [1], "jobs": [{"at": 0, "exec": 6, "deadline": 20}]},
                                  {"cpus": "0-1", "jobs": [{"at": 1, "exec": 1, "deadline": 30}]})",
                               "cpus=3 dispatch=" + dispatch);
        CHECK(result.finishes(2) == Times{5});
    }
}

}  // namespace cbsim::test
