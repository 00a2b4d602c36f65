#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

/// A task for each runtime, all with a period of 100 ms.
std::string tasks_of(std::initializer_list<int> runtimes) {
    std::string tasks;
    for (const int runtime : runtimes) {
        tasks += R"({"period": 100, "exec": )" + std::to_string(runtime) + "},";
    }
    return tasks;
}

Plan plan_of(std::string_view tasks, const std::string& assignments) {
    return make_plan(scenario_of(tasks, assignments));
}

std::vector<std::size_t> placement(std::string_view tasks, const std::string& assignments) {
    std::vector<std::size_t> domains;
    for (const PlacedTask& task : plan_of(tasks, "mode=partitioned " + assignments).setup.tasks) {
        domains.push_back(index_of(task.domain));
    }
    return domains;
}

std::string refusal(std::string_view tasks, const std::string& assignments) {
    return error_of<Refusal>([&] { plan_of(tasks, assignments); });
}

using Domains = std::vector<std::size_t>;

}  // namespace

TEST_CASE("admission is exact") {
    CHECK(plan_of(R"({"count": 3, "period": 3, "exec": 1})", "").warnings.empty());
    const Plan over = plan_of(
        R"({"count": 3, "period": 3, "exec": 1}, {"name": "straw", "period": "1e9s", "exec": "1ns"})",
        "");
    CHECK(over.admission.at(0).refused == TaskId{3});
    CHECK(over.warnings.at(0) ==
          Containing{
              R"(admission fails on CPU 0 at task "straw": 1ms/3ms + 1ms/3ms + 1ms/3ms + 1ns/)"});
}

TEST_CASE("admission warns, rejects or is off") {
    CHECK(plan_of(tasks_of({60, 60}), "").warnings.size() == 1);
    CHECK(refusal(tasks_of({60, 60}), "admission=reject") ==
          Containing{"60ms/100ms + 60ms/100ms = 1.2 > 1 CPU"});
    CHECK(plan_of(tasks_of({60, 60}), "admission=off").warnings.empty());
}

TEST_CASE("admission is per domain") {
    const Plan plan =
        plan_of(R"({"count": 2, "cpu": 1, "period": 10, "exec": 6}, {"period": 10, "exec": 1})",
                "cpus=2 mode=partitioned");
    CHECK_FALSE(plan.admission.at(0).refused);
    CHECK(plan.admission.at(1).refused == TaskId{1});
}

TEST_CASE("Linux admits 943719 / 2^20 of each CPU, and not one part more") {
    const auto with_parts = [](int parts, const std::string& assignments) {
        return refusal(R"({"period": "1048576us", "exec": ")" + std::to_string(parts) + R"(us"})",
                       "rules=linux admission=reject " + assignments);
    };
    CHECK(with_parts(943'719, "") == "no error");
    CHECK(with_parts(943'720, "") == Containing{"EBUSY"});
    CHECK(with_parts(996'147, "kernel_bandwidth=0") == "no error");
    CHECK(with_parts(996'148, "kernel_bandwidth=0") == Containing{"EBUSY"});
    CHECK(with_parts(1'048'576, "cpus=2") == "no error");
    CHECK(with_parts(1'048'576, "rt_runtime=-1") == "no error");
}

TEST_CASE("Linux's parameter limits give EINVAL") {
    CHECK(refusal(R"({"period": "100us", "exec": "1024ns"}, {"period": "4194304us", "exec": 1})",
                  "rules=linux") == "no error");
    CHECK(refusal(R"({"period": 1, "exec": "1023ns"})", "rules=linux") ==
          Containing{"EINVAL: its runtime 1.023us is below 1024ns"});
    CHECK(refusal(R"({"period": "99us", "exec": "9us"})", "rules=linux") ==
          Containing{"EINVAL: its period 99us is below 100us"});
    CHECK(refusal(R"({"period": "4194305us", "exec": 1})", "rules=linux") ==
          Containing{"period_max"});
    CHECK(refusal(R"({"period": 10, "deadline": 2, "exec": 3})", "rules=linux") ==
          Containing{"exceeds its deadline"});
    CHECK(refusal(R"({"period": "5s", "exec": 1})", "rules=linux period_max=10s") == "no error");
}

TEST_CASE("the three heuristics place by decreasing load") {
    const std::string tasks = tasks_of({5, 70, 50, 45});
    CHECK(placement(tasks, "cpus=3") == Domains{2, 0, 1, 2});
    CHECK(placement(tasks, "cpus=3 partition=first-fit") == Domains{0, 0, 1, 1});
    CHECK(placement(tasks, "cpus=3 partition=best-fit") == Domains{1, 0, 1, 1});
}

TEST_CASE("pinned tasks are placed first") {
    CHECK(placement(tasks_of({90}) + R"({"cpu": 0, "period": 10, "exec": 2})", "cpus=2") ==
          Domains{1, 0});
}

TEST_CASE("another heuristic is tried before giving up") {
    const Plan plan = plan_of(tasks_of({50, 50, 34, 33, 33}), "cpus=2 mode=partitioned");
    CHECK(plan.warnings ==
          std::vector<std::string>{
              "worst-fit cannot place every task on a CPU, so first-fit is used instead"});
}

TEST_CASE("a failed partition names the task and each CPU's load") {
    const std::string message = refusal(tasks_of({60, 55, 70}), "cpus=2 mode=partitioned");
    CHECK(message == Containing{R"(task "task1" needs 0.55 of a CPU)"});
    CHECK(message ==
          Containing{"CPU 0: 0.7 of 1 taken by task2\n  CPU 1: 0.6 of 1 taken by task0"});
}

TEST_CASE("tasks that Linux does not admit never keep a set from being partitioned") {
    CHECK(placement(
              tasks_of({90, 80}) + R"({"policy": "fifo", "priority": 1, "period": 10, "exec": 5})",
              "cpus=2") == Domains{0, 1, 1});
}

TEST_CASE("clusters come from a size or from lists") {
    const auto domains = [](const std::string& assignments) {
        return plan_of(tasks_of({1}), "mode=clustered " + assignments).setup.domains;
    };
    CHECK(to_string(domains("cpus=5 cluster_size=3").at(1)) == "3-4");
    CHECK(to_string(domains("cpus=4 clusters=0,2/1,3").at(0)) == "0,2");
    CHECK(error_of([&] { domains("cpus=4 clusters=0-2/2-3"); }) ==
          Containing{"CPU 2 is in 2 clusters"});
}

TEST_CASE("priorities follow the period or the deadline") {
    const std::string tasks =
        R"({"period": 20, "deadline": 5, "exec": 1}, {"period": 10, "exec": 1}, {"period": 10, "exec": 1})";
    const auto priorities = [&](const char* assignments) {
        std::vector<int> all;
        for (const Task& task : scenario_of(tasks, assignments).tasks) {
            all.push_back(task.scheduling.priority);
        }
        return all;
    };
    CHECK(priorities("policy=rm") == std::vector{97, 99, 98});
    CHECK(priorities("policy=dm") == std::vector{99, 98, 97});
}

TEST_CASE("a scenario that a program has broken is refused") {
    Scenario scenario = scenario_of(tasks_of({1}));
    scenario.tasks[0].scheduling.reservation->period = 0_ns;
    CHECK(error_of([&] { make_plan(scenario); }) == Containing{"deadline <= period"});
    CHECK(error_of([] { make_plan({}); }) == Containing{"positive duration"});
}

}  // namespace cbsim::test
