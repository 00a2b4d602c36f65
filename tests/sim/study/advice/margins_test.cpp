// What `size` adds for a real machine.

#include "cbsim/sim/study/advice/tuning.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

SizeStudy sized(std::string_view tasks, std::string_view platform, SizeRequest request = {}) {
    request.jobs = 500;
    return size_tasks(scenario_of(tasks, platform), request);
}

const Reservation& advice_for(const SizeStudy& study, std::size_t task = 0) {
    return *study.updated.tasks.at(task).scheduling.reservation;
}

constexpr std::string_view kSteady = R"({"period": 40, "exec": 20})";

TEST_CASE("a runtime has the allowance, the headroom, and slack to catch up in time") {
    constexpr std::string_view kLinux = "rules=linux allowance=250us";
    CHECK(advice_for(sized(kSteady, kLinux, {.catch_up = kLongestDuration})).runtime == 20'250_us);
    CHECK(advice_for(sized(kSteady, kLinux, {.margin = 5_ms})).runtime == 25'250_us);
    CHECK(advice_for(sized(kSteady, "")).runtime == 20_ms);
    const SizeStudy study = sized(kSteady, kLinux);
    CHECK(advice_for(study).runtime == 21'250_us);
    CHECK(study.tasks[0].catch_up == 2_s);

    // The stall itself, as an interrupt that no budget pays for.
    Scenario stalled = study.updated;
    stalled.duration = 4_s;
    stalled.platform.interrupts = {{"stall", {}, 10_s, 100_ms}};
    stalled.platform.interrupt_accounting = true;
    const double first_rest = run(stalled).times(0, EventKind::Block).at(0);
    CHECK(first_rest > 1000);
    CHECK(first_rest < 2100);
}

TEST_CASE("where slack does not fit, the default target is dropped and a stated one fails") {
    constexpr std::string_view kFull = R"({"period": 100, "exec": 89})";
    const SizeStudy usual = sized(kFull, "rules=linux admission=reject");
    CHECK(usual.is_whole());
    CHECK((advice_for(usual).reclaim || usual.is_slow_to_catch_up(usual.tasks[0])));
    CHECK_FALSE(sized(kFull, "rules=linux admission=reject", {.catch_up = 200_ms}).is_whole());
}

TEST_CASE("a task reclaims if that is safe, and only another's unused runtime lets it catch up") {
    const SizeStudy study = sized(R"({"period": 100, "exec": 50},
        {"period": 100, "exec": {"pmf": [[1, 0.99], [39, 0.01]]}})",
                                  "rules=linux admission=reject");
    CHECK(advice_for(study).reclaim);
    CHECK_FALSE(advice_for(study, 1).reclaim);
    CHECK(study.tasks[0].catch_up < 1_s);
}

TEST_CASE("a chain ends within its cycle if it can, and no short job is split") {
    constexpr std::string_view kShort = R"({"name": "server", "period": 5.333, "exec": 0.09},
        {"name": "client", "after": "server", "exec": 0.03})";
    const SizeStudy study = sized(kShort, "rules=linux");
    CHECK(advice_for(study, 1).period == 5333_us);
    CHECK(advice_for(study, 1).runtime >= 30_us);
    CHECK(study.tasks[1].seen.latency <= 5333_us);
    CHECK(study.tasks[1].target.is_latency_assumed);

    const SizeStudy pipelined = sized(R"({"name": "a", "period": 10, "exec": 7},
        {"name": "b", "after": "a", "exec": 7})",
                                      "cpus=2");
    CHECK(pipelined.is_whole());
    CHECK(pipelined.chains_overlap);
}

TEST_CASE("the present policies and FIFO are tried beside busy loops") {
    constexpr std::string_view kRecorded = R"(
        {"name": "a", "period": 10, "exec": 6, "thread": {"name": "a", "policy": "other"}})";
    const SizeStudy study = sized(kRecorded, "rules=linux");
    CHECK(study.seen_at_present.at(0).misses > 0);
    CHECK(study.fifo_priorities == std::vector{51});
    // Under fixed priorities the second task takes 15 ms.
    CHECK(sized(R"({"period": 10, "exec": 4}, {"period": 14, "exec": 6.2})", "rules=linux")
              .fifo_priorities.empty());
}

TEST_CASE("a trial fails by a late job or by a lower rate, and its longest job is kept") {
    Scenario scenario = scenario_of(R"({"period": 10, "exec": {"trace": {"values": [1, 2]}}})");
    const auto verdict = [&](JobCounts counts) {
        return judge_trial({.counts = {counts}}, scenario, {{.has_job_in_every_period = true}})
            .at(0);
    };
    CHECK(verdict({.jobs = 500, .span = 5_s}) == TrialVerdict::Holds);
    CHECK(verdict({.jobs = 500, .late = 1, .span = 5_s}) == TrialVerdict::Late);
    CHECK(verdict({.jobs = 480, .span = 5_s}) == TrialVerdict::FallsBehind);
    CHECK(verdict({}) == TrialVerdict::TooFewJobs);
    learn_from({.counts = {{.longest_job = 3_ms}}}, scenario);
    CHECK(execution_time(*scenario.tasks[0].workload).longest == 3_ms);
}

}  // namespace
}  // namespace cbsim::test
