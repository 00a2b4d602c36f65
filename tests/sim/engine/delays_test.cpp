// Wake-up latency and interrupts, in the engine, the audit and the analysis.

#include "cbsim/core/analysis/analysis.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

constexpr std::string_view kNearlyFull =
    R"({"period": 10, "exec": 1.9, "reservation": {"runtime": 2}})";
const std::string kOneInterrupt =
    R"(rules=linux duration=20ms interrupts=[{"name":"net","period":"1s","exec":"300us"}])";

TEST_CASE("the interrupted task's budget pays, unless interrupts are accounted apart") {
    CHECK(run(kNearlyFull, kOneInterrupt).finishes(0).at(0) == 10.2);
    const Run spared = run(kNearlyFull, kOneInterrupt + " interrupt_accounting=true");
    CHECK(spared.finishes(0).at(0) == 2.2);
    CHECK(spared.events_of(0, EventKind::Finish).at(0).server->budget == 100_us);
}

TEST_CASE("an interrupt delays only the CPUs that it comes on, whatever their policy") {
    const Run ran = run(
        R"({"period": 10, "exec": 1, "policy": "fifo", "priority": 99, "cpu": 0},
                           {"period": 10, "exec": 1, "policy": "fifo", "priority": 99, "cpu": 1})",
        R"(cpus=2 mode=partitioned duration=10ms interrupts=[{"name":"a","cpus":"1","period":"1ms","exec":"250us"}])");
    CHECK(ran.finishes(0) == Times{1});
    CHECK(ran.finishes(1) == Times{1.5});
}

TEST_CASE("latency comes after each release and each sleep, and moves the scheduling deadline") {
    const Run ran = run(
        R"({"period": 10, "body": [{"run": 1}, {"sleep": 2}, {"run": 1}], "reservation": {"runtime": 5}})",
        "duration=10ms wakeup_latency=500us");
    CHECK(ran.times(0, EventKind::Wake) == Times{0.5, 4});
    CHECK(ran.finishes(0) == Times{5});
    CHECK(ran.events_of(0, EventKind::Wake).at(0).server->deadline == Instant{10'500_us});
}

TEST_CASE("the audit holds a trace to the platform's latency and interrupts") {
    const Run ran = run(
        kNearlyFull,
        R"(duration=30ms wakeup_latency=50us interrupts=[{"name":"a","period":"1ms","exec":"20us"}])");
    const auto rule_broken_with = [&](auto change) {
        Setup setup = ran.plan.setup;
        change(setup.platform);
        return audit_events(setup, ran.events).value_or(Violation{}).rule;
    };
    CHECK(rule_broken_with([](Platform& it) { it.wakeup_latency = 49_us; }) == "wake-up latency");
    CHECK(rule_broken_with([](Platform& it) { it.wakeup_latency = 51_us; }) == "wake-up latency");
    CHECK(rule_broken_with([](Platform& it) { it.interrupts[0].exec = 21_us; }) == "interrupts");
    CHECK(rule_broken_with([](Platform& it) { it.interrupts[0].period = 999_us; }) == "interrupts");
    CHECK(rule_broken_with([](Platform& it) { it.interrupts[0].period = 1001_us; }) ==
          "interrupts");
    CHECK(rule_broken_with([](Platform& it) { it.interrupts.clear(); }) == "interrupts");
    CHECK(rule_broken_with([](Platform& it) { it.interrupt_accounting = true; }) == "budget");
}

TEST_CASE("a guarantee needs room for the allowance, the interrupts and the latency") {
    const auto is_guaranteed = [](std::string_view task, const std::string& platform) {
        return analysis::analyze(make_plan(scenario_of(task, platform))).schedulable ==
               analysis::Answer::Yes;
    };
    CHECK(is_guaranteed(kNearlyFull, "rules=linux allowance=100us"));
    CHECK_FALSE(is_guaranteed(kNearlyFull, "rules=linux allowance=101us"));
    CHECK(run(kNearlyFull, "rules=linux allowance=1ms").finishes(0).at(0) == 1.9);
    CHECK_FALSE(is_guaranteed(kNearlyFull, kOneInterrupt));
    CHECK(is_guaranteed(R"({"period": 10, "exec": 1.9, "reservation": {"runtime": 2.21}})",
                        kOneInterrupt));
    constexpr std::string_view kFifo =
        R"({"period": 10, "deadline": 3, "exec": 2, "policy": "fifo", "priority": 1})";
    CHECK(is_guaranteed(kFifo, "wakeup_latency=1ms"));
    CHECK_FALSE(is_guaranteed(kFifo, "wakeup_latency=1001us"));
}

}  // namespace
}  // namespace cbsim::test
