#include "cbsim/core/model/policy_rules.hpp"
#include "cbsim/sim/report/size_verdict.hpp"
#include "cbsim/sim/report/sweep_finding.hpp"
#include "cbsim/sim/study/experiment/sweep/row.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

class OldestJobFirst final : public PolicyRules {
public:
    Ranking rank(const JobStatus& status) override { return {status.job.release}; }
};

/// A deadline task, and one of a policy that is registered on the first call.
std::string tasks_with_own_policy() {
    static const Policy policy = register_policy<OldestJobFirst>("oldest-job-first");
    return R"({"name": "audio", "period": 10, "exec": 6}, {"name": "own", "period": 10, "exec": 6, "policy": ")" +
           std::string{descriptor_of(policy).name} + "\"}";
}

TEST_CASE("analysis and sizing refuse a registered policy by name") {
    const Scenario scenario = scenario_of(tasks_with_own_policy(), "cpus=2");
    const std::string refusal =
        R"(task "own" has policy oldest-job-first, which the analysis does not cover; `run` can simulate it)";
    CHECK(error_of<Refusal>([&] { analysis::analyze(make_plan(scenario)); }) == refusal);
    CHECK(error_of<Refusal>([&] { size_tasks(scenario, {}); }) == refusal);
    CHECK(error_of<Refusal>([&] { size_tasks(scenario, {.names = {"own"}}); }) == refusal);
}

TEST_CASE("a sweep gives no verdict for a registered policy") {
    const Scratch scratch;
    const std::string scenario =
        scratch.write("own.json", R"({"time_unit": "ms", "duration": 100, "tasks": [)" +
                                      tasks_with_own_policy() + "]}");
    const auto first_row = [&](std::string_view assignments) {
        const sweep::Study study = sweep::read_study(
            scratch.write("study.json", R"({"do": "analyze", "scenario": ")" + scenario + "\"}"),
            settings(assignments), {});
        sweep::RowWarnings warnings;
        return sweep::parse_row(sweep::run_row(study, 0, {}, warnings).value(),
                                sweep::header_of(study), true);
    };
    const sweep::Row taken = first_row("cpus=2");
    CHECK(taken.text(sweep::Column::Status) == "ok");
    CHECK(taken.text(sweep::Column::Schedulable).empty());
    CHECK(taken.text(sweep::Column::Message) == Containing{"oldest-job-first"});
    sweep::Digest digest{std::vector<std::string>{}};
    digest.add(taken);
    CHECK(sweep_finding(digest, std::nullopt).full == Containing{"The analysis covers none"});

    const sweep::Row refused = first_row("rules=linux period_min=20ms");
    CHECK(refused.text(sweep::Column::Status) == "refused");
    CHECK(refused.text(sweep::Column::Schedulable).empty());
}

TEST_CASE("a task's name does not decide which error a stock kernel gives") {
    const auto verdict = [](std::string_view task) {
        return size_verdict(size_tasks(scenario_of(task), {.jobs = 200}));
    };
    CHECK(verdict(R"({"name": "EINVAL", "period": 10, "exec": 9.8})") ==
          Containing{"refuses this with EBUSY"});
    CHECK(verdict(R"({"name": "EBUSY", "period": 0.05, "exec": 0.01})") ==
          Containing{"refuses this with EINVAL"});
}

}  // namespace
}  // namespace cbsim::test
