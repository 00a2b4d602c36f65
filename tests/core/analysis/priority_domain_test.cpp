#include "cbsim/core/analysis/analysis.hpp"
#include "cbsim/sim/report/analysis/reason_text.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

/// The last task's bound, and its longest response in a run.
struct Bounded {
    Bounded(std::string_view tasks, std::string_view assignments) {
        const Run result = run(tasks, assignments);
        found = analysis::analyze(result.plan).tasks.back();
        longest = figure_of(result.summary.tasks.back().response, &Responses::max).value_or(0_ns);
    }

    analysis::TaskResult found;
    Duration longest;
};

TEST_CASE("under bwi every lower task can be queued ahead") {
    const Bounded high{R"(
        {"policy": "fifo", "priority": 1, "period": 20, "body": [{"lock": "m"}, {"run": 2}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 2, "period": 20, "offset": 0.001, "body": [{"lock": "m"}, {"run": 2}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 5, "period": 20, "offset": 0.002, "deadline": 3.5, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]})",
                       "protocol=bwi"};
    CHECK(high.longest == 4998_us);
    CHECK(high.found.response_bound == 5_ms);
    CHECK(high.found.guaranteed == analysis::Answer::No);
}

TEST_CASE("locks that nest can deadlock, unless all have ceilings") {
    const auto answer = [](std::string_view protocol) {
        return Bounded{R"(
        {"policy": "fifo", "priority": 1, "period": 50, "body": [{"lock": "a"}, {"run": 2}, {"lock": "b"}, {"unlock": "b"}, {"unlock": "a"}]},
        {"policy": "fifo", "priority": 2, "period": 50, "offset": 1, "body": [{"lock": "b"}, {"run": 2}, {"lock": "a"}, {"unlock": "a"}, {"unlock": "b"}]})",
                       protocol}
            .found.guaranteed;
    };
    CHECK(answer("protocol=bwi") == analysis::Answer::Undecided);
    CHECK(answer("protocol=inherit") == analysis::Answer::Undecided);
    CHECK(answer("protocol=ceiling") == analysis::Answer::Yes);
}

TEST_CASE("waiting for a lock costs switches and a wake-up") {
    constexpr std::string_view kTasks = R"(
        {"policy": "fifo", "priority": 1, "period": 10, "body": [{"lock": "m"}, {"run": 0.5}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 5, "period": 10, "offset": 0.101, "deadline": 1.65, "body": [{"run": 0.5}, {"lock": "m"}, {"run": 0.5}, {"unlock": "m"}]})";
    const Bounded high{kTasks, "protocol=inherit switch_cost=100us"};
    CHECK(high.longest == 1799_us);
    CHECK(high.found.response_bound == 1800_us);
    const Bounded woken{kTasks, "protocol=inherit wakeup_cost=100us"};
    CHECK(woken.longest == 1699_us);
    CHECK(woken.found.response_bound == 1700_us);
}

TEST_CASE("each preemption lengthens a critical section by a switch") {
    const Bounded high{R"(
        {"policy": "fifo", "priority": 1, "period": 100, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 2, "period": 1, "offset": 0.2, "exec": 0.85},
        {"policy": "fifo", "priority": 5, "period": 100, "offset": 40, "body": [{"lock": "m"}, {"run": 1}, {"unlock": "m"}]})",
                       "protocol=inherit switch_cost=100us"};
    CHECK(high.longest > 4_ms);
    CHECK(high.found.guaranteed == analysis::Answer::Undecided);
}

TEST_CASE("a task can be blocked again after each sleep") {
    const Bounded sleeper{R"(
        {"policy": "fifo", "priority": 1, "period": 50, "body": [{"lock": "m"}, {"run": 4}, {"unlock": "m"}, {"lock": "m"}, {"run": 4}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 3, "period": 50, "offset": 30, "body": [{"lock": "m"}, {"run": 0.1}, {"unlock": "m"}]},
        {"policy": "fifo", "priority": 2, "period": 50, "offset": 0.001, "body": [{"run": 1}, {"sleep": 0.1}, {"run": 1}]})",
                          "protocol=ceiling"};
    CHECK(sleeper.longest == 9999_us);
    CHECK(sleeper.found.blocking == 8_ms);
    CHECK(sleeper.found.response_bound == 10200_us);
}

TEST_CASE("with jitter, a response counts from the nominal release") {
    constexpr std::string_view kTasks = R"(
        {"policy": "fifo", "priority": 2, "period": 10, "exec": 4},
        {"policy": "fifo", "priority": 1, "period": 10, "exec": 4, "jitter": 3})";
    const analysis::TaskResult low = Bounded{kTasks, ""}.found;
    CHECK(low.response_bound == 11_ms);
    CHECK(low.tardiness_bound == 1_ms);
    CHECK(describe(low.reason.value(), scenario_of(kTasks)) == Containing{"its deadline of 10ms"});
    CHECK(Bounded{kTasks, "policy=edf"}.found.response_bound == 10_ms);
}

TEST_CASE("each copy of a task has its warnings") {
    const Plan plan =
        make_plan(scenario_of(R"({"count": 3, "period": 10, "exec": {"uniform": [2, 4]},
                                               "reservation": {"runtime": 2, "period": 10}})"));
    for (const analysis::TaskResult& copy : analysis::analyze(plan).tasks) {
        CHECK(describe(copy.warnings.at(0), plan.scenario) ==
              Containing{"backlog grows without limit"});
    }
}

}  // namespace
}  // namespace cbsim::test
