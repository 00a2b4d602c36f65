#include "cbsim/sim/study/advice/explain.hpp"

#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

TEST_CASE("the parts of a response time sum to it") {
    std::size_t jobs = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        const Plan plan = combined_plan(seed, {.grain = seed % 3 == 0 ? 1_ns : 1031_ns});
        std::vector<TaskId> tasks;
        for (std::size_t task = 0; task < plan.setup.tasks.size(); ++task) {
            tasks.push_back(id_at<TaskId>(task));
        }
        std::size_t wrong = 0;
        JobFollower follower{
            plan.setup, tasks, [&](const JobStory& story) {
                wrong += story.response.total() != story.end.at - story.end.job->release ? 1U : 0U;
                ++jobs;
            }};
        simulate(plan, {.sinks = {&follower}});
        CAPTURE(seed);
        REQUIRE(wrong == 0);
    }
    CHECK(jobs > 1000);
}

TEST_CASE("a high priority that waits is told who ran instead, and why") {
    const auto explained = [](const std::string& tasks, std::string_view assignments) {
        const ScenarioFile file = ScenarioFile::parse(
            R"({"time_unit": "ms", "duration": 3000, "tasks": [)" + tasks + "]}");
        return explain(file, {.settings = settings(assignments)});
    };
    const Explanation served = explained(R"(
        {"policy": "fifo", "priority": 99, "period": 1, "exec": 0.96},
        {"policy": "other", "deadline": "none", "jobs": [{"at": 0, "exec": 60000}]})",
                                         "rules=linux");
    CHECK(served.cause == Cause::FairServer);
    CHECK(served.story.response.behind_fair_server == 50_ms);
    CHECK(served.proposal.value().settings.at(0).key == "fair_server_runtime");
    CHECK(served.proposal.value().task_misses == 0);

    CHECK(explained(R"(
        {"policy": "fifo", "priority": 9, "period": 10, "offset": 1, "deadline": 2, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 1, "period": 10, "body": [{"lock": "m"}, {"run": 4}, {"unlock": "m"}]})",
                    "protocol=ceiling")
              .cause == Cause::RaisedHolder);
}

TEST_CASE("each lesson's cause is named, with a change that helps") {
    for (const auto& [name, cause] :
         {std::pair{"dhall", Cause::Dhall}, std::pair{"runaway-deadline", Cause::Budget},
          std::pair{"rt-throttling", Cause::RtThrottling}, std::pair{"domino", Cause::Unreserved},
          std::pair{"rm-vs-edf", Cause::Priority},
          std::pair{"self-suspension", Cause::Suspension}}) {
        const std::string path = source_path("workloads/" + std::string{name} + ".json");
        CAPTURE(path);
        const Explanation found = explain(ScenarioFile::open(path), {});
        CHECK(found.cause == cause);
        REQUIRE(found.proposal);
        CHECK(found.proposal->task_misses <
              found.summary.tasks[index_of(found.story.end.task)].misses);
    }
}

TEST_CASE("overload and a kept deadline are told from a small budget") {
    const auto cause_in = [](const std::string& tasks) {
        return explain(ScenarioFile::parse(R"({"time_unit": "ms", "duration": 100, "tasks": [)" +
                                           tasks + "]}"),
                       {})
            .cause;
    };
    CHECK(cause_in(R"({"count": 3, "policy": "edf", "period": 10, "exec": 4})") == Cause::Overload);
    CHECK(cause_in(R"({"deadline": 5, "reservation": {"runtime": 4, "period": 20},
                       "jobs": [{"at": 0, "exec": 3}, {"at": 6, "exec": 3}]})") ==
          Cause::KeptDeadline);
}

}  // namespace
}  // namespace cbsim::test
