#include "cbsim/core/jobs/job_source.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

#include <algorithm>
#include <numeric>

namespace cbsim::test {
namespace {

/// The first jobs' execution times, in milliseconds.
Times execution_times(const Task& task, std::size_t count, std::uint64_t seed = 0) {
    Times times;
    for (JobSource source{task, seed, Instant{kLongestDuration}}; times.size() < count;
         source.next_job()) {
        times.push_back(static_cast<double>(source.next_step().length.ns()) / 1e6);
    }
    return times;
}

Times draws(const std::string& distribution, std::size_t count = 40'000) {
    return execution_times(
        scenario_of(R"({"name": "t", "policy": "edf", "period": 10, "exec": )" + distribution + "}")
            .tasks[0],
        count);
}

double mean(const Times& times) {
    return std::accumulate(times.begin(), times.end(), 0.0) / static_cast<double>(times.size());
}

double stddev(const Times& times) {
    return std::sqrt(std::inner_product(times.begin(), times.end(), times.begin(), 0.0) /
                         static_cast<double>(times.size()) -
                     mean(times) * mean(times));
}

}  // namespace

TEST_CASE("each distribution has its mean and spread") {
    struct Case {
        const char* distribution;
        double mean;
        double stddev;
    };
    for (const Case& one :
         {Case{R"({"uniform": [2, 8]})", 5, 1.732},
          Case{R"({"normal": {"mean": 10, "stddev": 2}})", 10, 2},
          // Half a normal, and a sliver of one.
          Case{R"({"normal": {"mean": 10, "stddev": 2, "min": 10}})", 11.596, 1.206},
          Case{R"({"normal": {"mean": 10, "stddev": 1e6, "min": 7, "max": 13}})", 10, 1.732},
          Case{R"({"exponential": {"mean": 3, "min": 1}})", 3, 2},
          Case{R"({"exponential": {"mean": 2, "max": 2}})", 0.836, 0.563},
          Case{R"({"beta": {"alpha": 2, "beta": 7, "min": 1, "max": 10}})", 3, 1.183},
          Case{R"({"beta": {"alpha": 1e-6, "beta": 1e-6, "min": 1, "max": 3}})", 2, 1},
          Case{R"({"pmf": [[1, 0.75], [9, 0], [3, 0.25]]})", 1.5, 0.866},
          Case{R"({"markov": {"transition": [[0.5, 0.5], [1, 0]], "states": [1, 4]}})", 2,
               1.414}}) {
        CAPTURE(one.distribution);
        const Times times = draws(one.distribution);
        CHECK(mean(times) == Near{one.mean, 0.04});
        CHECK(stddev(times) == Near{one.stddev, 0.04});
    }
}

TEST_CASE("a Markov chain starts in its first state and follows its rows") {
    CHECK(
        draws(
            R"({"markov": {"transition": [[0, 1, 0], [0, 0, 1], [0, 1, 0]], "states": [1, 2, 3]}})",
            5) == Times{1, 2, 3, 2, 3});
}

TEST_CASE("a trace is replayed in order, from a path relative to the scenario") {
    const Scratch scratch;
    static_cast<void>(scratch.write("times.csv", "job,ms\n0,3\n1,1.5\n2,0\n"));
    const std::string file = scratch.write(
        "s.json",
        R"({"duration": "1s", "tasks": [{"period": "9ms", "exec": {"trace": {"file": "times.csv", "column": "ms", "unit": "ms"}}}]})");
    const Task task = ScenarioFile::open(file).resolve().tasks[0];
    CHECK(execution_times(task, 4) == Times{3, 1.5, 1e-6, 3});
    CHECK(task.scheduling.reservation->runtime == 3_ms);
}

TEST_CASE("a task's jobs depend on the seed and its name, and on nothing else") {
    const std::string task = R"({"name": "a", "period": 10, "exec": {"uniform": [1, 9]}})";
    const Times alone = execution_times(scenario_of(task).tasks[0], 20);
    const Scenario crowded =
        scenario_of(R"({"name": "b", "period": 10, "exec": {"uniform": [1, 9]}},)" + task);
    CHECK(execution_times(crowded.tasks[1], 20) == alone);
    CHECK(execution_times(crowded.tasks[0], 20) != alone);
    CHECK(execution_times(crowded.tasks[1], 20, 1) != alone);
}

TEST_CASE("SplitMix64 streams for releases and for steps differ") {
    RandomStream releases{0, "a", RandomStream::Purpose::Releases};
    RandomStream steps{0, "a", RandomStream::Purpose::Steps};
    CHECK(releases() != steps());
}

}  // namespace cbsim::test
