#include "cbsim/sim/formats/scenario/scenario_writer.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

Reservation reservation_of(std::string_view task) {
    return *scenario_of(task).tasks[0].scheduling.reservation;
}
std::optional<Duration> deadline_of(std::string_view task) {
    return scenario_of(task).tasks[0].workload->deadline;
}

std::string file_error(const std::string& text) {
    return error_of([&] { static_cast<void>(ScenarioFile::parse(text, "f.json").resolve()); });
}

}  // namespace

TEST_CASE("a reservation that is left out follows from the workload") {
    CHECK(
        reservation_of(
            R"({"period": {"uniform": [10, 20]}, "body": [{"run": {"uniform": [1, 2]}}, {"sleep": 5}, {"run": 1}]})") ==
        Reservation{3_ms, 10_ms, 10_ms});
    CHECK(reservation_of(R"({"period": 10, "deadline": 7, "exec": 1})") ==
          Reservation{1_ms, 10_ms, 7_ms});
    CHECK(reservation_of(R"({"period": 10, "deadline": 17, "exec": 1})") ==
          Reservation{1_ms, 10_ms, 10_ms});
    CHECK(reservation_of(
              R"({"period": 10, "deadline": 7, "exec": 1, "reservation": {"runtime": 2}})") ==
          Reservation{2_ms, 10_ms, 10_ms});
    CHECK(reservation_of(
              R"({"jobs": [{"at": 0, "exec": 1}, {"at": 9, "exec": 3}, {"at": 14, "exec": 2}]})") ==
          Reservation{3_ms, 5_ms, 5_ms});
}

TEST_CASE("a job's deadline is a fixed period, else D, else none") {
    CHECK(deadline_of(R"({"period": 10, "exec": 1, "reservation": {"runtime": 1, "period": 5}})") ==
          10_ms);
    CHECK(
        deadline_of(
            R"({"period": {"uniform": [10, 20]}, "exec": 1, "reservation": {"runtime": 1, "period": 5, "deadline": 4}})") ==
        4_ms);
    CHECK_FALSE(deadline_of(R"({"policy": "other", "period": {"uniform": [10, 20]}, "exec": 1})"));
}

TEST_CASE("count makes numbered copies, and an expectation covers them all") {
    const Scenario scenario = workload("dhall");
    CHECK(scenario.tasks.at(2).name == "light-1");
    REQUIRE(scenario.expectations.size() == 2);
    CHECK(scenario.expectations[1].task == TaskId{2});
}

TEST_CASE("a later setting wins, and defaults follow the rules that win") {
    const auto file = ScenarioFile::parse(
        R"({"duration": "1s", "platform": {"cpus": 2, "tick": "1ms"}, "tasks": [{"period": "1s", "exec": "1ms"}]})");
    const Platform platform =
        file.resolve(settings("cpus=3 kernel_bandwidth=10% rules=linux cpus=4")).platform;
    CHECK(platform.cpus == 4);
    CHECK(platform.tick == 1_ms);
    CHECK(platform.rt_runtime == 950_ms);
    CHECK(platform.kernel_bandwidth == Bandwidth{1_ns, 10_ns});
}

TEST_CASE("a scenario that is written out reads back to the same run") {
    for (const char* name : {"tests/golden/everything.json", "tests/golden/phases.json",
                             "workloads/rt-throttling.json", "workloads/fifo-starvation.json"}) {
        const Scenario original = ScenarioFile::open(source_path(name)).resolve();
        const Scenario copy = ScenarioFile::parse(scenario_json(original).pretty()).resolve();
        CHECK((run(copy).events == run(original).events));
        CHECK(copy.expectations.size() == original.expectations.size());
    }
}

TEST_CASE("a key with no effect brings a warning") {
    CHECK(scenario_of(R"({"period": 10, "exec": 1, "priority": 5})").warnings.at(0) ==
          "test.json:1: tasks[0].priority: has no effect under policy deadline");
}

TEST_CASE("an error gives the file, the line, the path, the value and the fix") {
    CHECK(
        file_error(
            "{\"duration\": \"1s\",\n \"tasks\": [\n  {\"period\": \"1s\", \"exec\": 5\n}]}") ==
        R"(f.json:3: tasks[0].exec: 5 has no unit; write "5ms", "5us" or the like, or state "time_unit" at the top of the file)");
    CHECK(file_error("{\n\"duraton\": \"1s\"}") ==
          R"(f.json:2: duraton: unknown key "duraton"; did you mean "duration"?)");
    CHECK(file_error("{\"seed\": 1\n\"tasks\": []}") == Containing{"f.json:2:7: not valid JSON"});
}

TEST_CASE("bad files are refused") {
    const std::string task =
        R"("duration": "1s", "tasks": [{"name": "audio", "period": "1s", "exec": "1ms"}])";
    for (const auto& [text, message] : std::initializer_list<std::pair<std::string, const char*>>{
             {"", "is empty"},
             {"[1]", "expected an object"},
             {std::string(100, '['), "nested too deeply"},
             {R"({"tasks": [{"period": "1s", "exec": "1ms"}]})", R"("duration" is missing)"},
             {R"({"duration": "1s", "tasks": []})", "at least one item"},
             {R"({"version": 2, "novelty": 1})", "reads version 1, not 2"},
             {R"({"seed": 1, "Seed": 2})", "given twice"},
             {R"({"seed": 1e999})", "overflow"},
             {"{" + task + R"(, "platform": {"cpus": 0}})", "from 1 to 4096"},
             {"{" + task + R"(, "platform": {"mode": "partitoned"}})",
              R"(platform.mode: "partitoned" is not known; did you mean "partitioned"?)"},
             {"{" + task + R"(, "platform": {"rt_runtime": "2s"}})",
              "rt_runtime 2s exceeds rt_period 1s"},
             {"{" + task + R"(, "expect": {"audi": {}}})", R"(did you mean "audio"?)"},
             {"{" + task + R"(, "expect": {"audio": {"misses": {"min": 2, "max": 1}}}})",
              "min <= max"}}) {
        CHECK(file_error(text) == Containing{message});
    }
}

TEST_CASE("bad tasks are refused") {
    for (
        const auto& [task, message] : std::initializer_list<std::pair<const char*, const char*>>{
            {R"({"exec": 1})", "releases no jobs"},
            {R"({"period": 1})", "has no work"},
            {R"({"period": 0, "exec": 1})", "period: is 0"},
            {R"({"period": {"uniform": [0, 0]}, "exec": 1})", "period: is 0"},
            {R"({"period": 1, "exec": -1})", "is negative"},
            {R"({"period": "1e10s", "exec": 1})", "is too long"},
            {R"({"period": 1, "body": [{"sleep": 1}]})", "never runs"},
            {R"({"period": 1, "body": [{"run": 1, "sleep": 1}]})", "exactly one key"},
            {R"({"period": 1, "exec": {"uniform": [2, 1]}})", "min 2ms exceeds its max 1ms"},
            {R"({"period": 1, "exec": {"pmf": [[1, 0.5], [2, 0.4]]}})", "sum to 0.9"},
            {R"({"period": 1, "exec": {"markov": {"transition": [[1]], "states": [1, 2]}}})",
             "one for each state"},
            {R"({"period": 1, "exec": {"exponential": {"mean": 1}}})", "no upper bound"},
            {R"({"period": 1, "exec": {"trace": {"file": "absent.csv"}}})",
             "absent.csv: cannot be read"},
            {R"({"jobs": [{"at": 2, "exec": 1}, {"at": 1, "exec": 1}]})",
             "jobs[1].at: 1ms is before"},
            {R"({"jobs": [{"at": 2, "exec": 1}]})", "no shortest gap"},
            {R"({"period": 9, "exec": 1, "reservation": {"runtime": 10}})",
             "runtime <= deadline <= period"},
            {R"({"period": 9, "exec": 1, "cpu": 1})", "there is no CPU 1"},
            {R"({"period": 9, "exec": 1, "count": 1e9})", "from 1 to 200000"},
            {R"({"period": 9, "exec": 1, "policy": "fifo"})", "needs a priority"},
            {R"({"policy": "edf", "jobs": [{"at": 0, "exec": 1}]})", "needs every job's deadline"},
            {R"({"name": "a", "count": 2, "period": 9, "exec": 1}, {"name": "a-1", "period": 9, "exec": 1})",
             "another task is named"}}) {
        CHECK(error_of([text = task] { scenario_of(text); }) == Containing{message});
    }
}

}  // namespace cbsim::test
