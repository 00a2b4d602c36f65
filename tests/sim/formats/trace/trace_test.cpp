#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/formats/trace/trace_file.hpp"
#include "cbsim/sim/formats/trace/trace_header.hpp"
#include "cbsim/sim/observe/expectations.hpp"
#include "cbsim/sim/observe/trace_diff.hpp"
#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/random_scenario.hpp"
#include "support/runs.hpp"

#include <algorithm>

namespace cbsim::test {
namespace {

Difference diff(const Run& before, const Run& after, Duration tolerance) {
    std::size_t next = 0;
    TraceDiff sink{before.plan.setup,
                   [&] {
                       return next < before.events.size() ? std::optional{before.events[next++]}
                                                          : std::nullopt;
                   },
                   after.plan.setup, tolerance};
    for (const Event& event : after.events) {
        sink.record(event);
    }
    return sink.result();
}

}  // namespace

TEST_CASE("a trace reads back as it was written") {
    const Scratch scratch;
    for (std::uint64_t seed = 0; seed < 30; ++seed) {
        Scenario scenario = combined_plan(seed).scenario;
        scenario.tasks[0].name = "\"a\\\n\x1b 音";
        const Run result = run(scenario);
        OutputFile file{scratch.path("t.jsonl")};
        TraceWriter writer{result.plan.setup, file};
        simulate(result.plan, {.sinks = {&writer}});
        file.commit();

        TraceReader reader{scratch.path("t.jsonl")};
        std::vector<Event> events;
        while (const auto event = reader.next()) {
            events.push_back(*event);
        }
        REQUIRE(header_json(reader.setup()).compact() == header_json(result.plan.setup).compact());
        REQUIRE((events == result.events));
    }
}

TEST_CASE("the quick reader takes no line that is damaged") {
    const Plan plan = make_plan(scenario_of(R"({"name": "a", "period": 10, "exec": 1})"));
    QuickEvents quick{plan.setup};
    const auto takes = [&](std::string line) {
        const std::size_t size = line.size();
        line.resize(size + LineReader::kReadableBeyond);
        Event event;
        return quick.read(std::string_view{line}.substr(0, size), event);
    };
    const std::string line =
        R"({"t":1,"event":"stop","task":"a","reason":"blocked","cpu":0,"q":2,"d":3})";
    REQUIRE(takes(line));
    for (std::size_t at = 0; at <= line.size(); ++at) {
        CAPTURE(at);
        REQUIRE(takes(std::string{line}.erase(at, 1)) == (at == line.size()));
        REQUIRE(takes(line.substr(0, at)) == (at == line.size()));
        for (const char* stray :
             {"{", "}", "[", "]", ",", ":", "\"", "\\", ".", "x", "{}", "\xff"}) {
            for (const std::size_t replaced : {0U, 1U}) {
                const std::string damaged = std::string{line}.replace(at, replaced, stray);
                CAPTURE(damaged);
                REQUIRE(takes(damaged) == (damaged == line));
            }
        }
    }
}

TEST_CASE("a line that another trace shares is still held to its own header") {
    const Scratch scratch;
    const auto read_beside = [&](std::string_view tasks, std::string_view assignments) {
        const auto written = [&](std::string_view name, const Scenario& scenario) {
            return scratch.write(name, header_json(make_plan(scenario).setup).compact() + '\n' +
                                           R"({"t":0,"event":"run","task":"a","cpu":1})");
        };
        TraceReader other{
            written("other", scenario_of(R"({"name": "a", "period": 9, "exec": 1})", "cpus=2"))};
        TraceReader own{written("own", scenario_of(tasks, assignments))};
        own.learn_from(other);
        other.next();
        return own.next().value().task;
    };
    CHECK(read_beside(R"({"name": "a", "period": 8, "exec": 1})", "cpus=3") == TaskId{0});
    CHECK(read_beside(
              R"({"name": "b", "period": 9, "exec": 1}, {"name": "a", "period": 9, "exec": 1})",
              "cpus=2") == TaskId{1});
    CHECK_THROWS_AS(read_beside(R"({"name": "a", "period": 9, "exec": 1})", "cpus=1"), InputError);
}

TEST_CASE("diff finds the first divergence, and forgives up to its tolerance") {
    const auto with_second_job = [](const std::string& exec) {
        return run(
            R"({"reservation": {"runtime": 4, "period": 8}, "jobs": [{"at": 0, "exec": 1}, {"at": 20, "exec": )" +
            exec + "}]}");
    };
    const Run before = with_second_job("2");
    const Run after = with_second_job("2.05");
    CHECK_FALSE(diff(before, before, 0_ns).divergence);
    const Difference difference = diff(before, after, 0_ns);
    CHECK(difference.divergence.value().at == Instant{22_ms});
    CHECK(difference.divergence->context.back().kind == EventKind::Run);
    CHECK(difference.after[0]->cpu_time == 3050_us);
    CHECK(diff(before, after, 50_us - 1_ns).divergence);
    CHECK_FALSE(diff(before, after, 50_us).divergence);
}

TEST_CASE("with a tolerance, tasks' events may change places, but none may be lost or added") {
    const auto with_offset = [](const std::string& offset, const std::string& more = "") {
        return run(
            R"({"cpu": 0, "period": 50, "exec": 1, "offset": 5}, {"cpu": 1, "period": 50, "exec": 1, "offset": )" +
                offset + "}" + more,
            "cpus=3 mode=partitioned");
    };
    CHECK_FALSE(diff(with_offset("4.99"), with_offset("5.01"), 20_us).divergence);
    const Run with_extra =
        with_offset("5", R"(, {"cpu": 2, "jobs": [{"at": 99.99, "exec": 1, "deadline": 5}]})");
    CHECK(diff(with_offset("5"), with_extra, 1_ms).divergence);
    CHECK(diff(with_extra, with_offset("5"), 1_ms).divergence);
}

TEST_CASE("p99 is a response that occurred, at most 1.6% above the true one; the sum is exact") {
    Dice dice{5};
    for (int round = 0; round < 200; ++round) {
        std::vector<Duration> values(1 + dice.below(500));
        const Duration longest{std::int64_t{1} << dice.between(1, 59)};
        Histogram histogram;
        for (Duration& value : values) {
            histogram.add(value = dice.between(0_ns, longest));
        }
        std::ranges::sort(values);
        const Duration exact = values[(values.size() * 99 + 99) / 100 - 1];
        const Duration reported = percentile(histogram.bins(), 99);
        REQUIRE(std::ranges::binary_search(values, reported));
        REQUIRE(reported >= exact);
        REQUIRE(reported <= exact + exact / 64);
        Wide sum = 0;
        for (const Duration value : values) {
            sum += value.ns();
        }
        REQUIRE((histogram.sum() == sum));
    }
}

TEST_CASE("a job that never finishes cannot pass a bound on response") {
    Scenario scenario = scenario_of(
        R"({"policy": "other", "jobs": [{"at": 0, "exec": 1}, {"at": 10, "exec": 500}]})");
    scenario.expectations = {{.metric = Metric::MaxResponse, .max = 5_ms},
                             {.metric = Metric::Misses, .min = std::uint64_t{1}}};
    CHECK(failed_expectations(scenario, run(scenario).summary) ==
          std::vector<std::string>{R"(task "task0": max_response is 90ms, expected at most 5ms)",
                                   R"(task "task0": misses is 0, expected at least 1)"});
}

}  // namespace cbsim::test
