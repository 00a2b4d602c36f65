// A second simulation stands for the kernel.

#include "cbsim/sim/study/verify/fragility.hpp"

#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

std::optional<Fragility> fragility_of(std::string_view simulated, std::string_view as_run) {
    const Plan plan = make_plan(scenario_of(simulated, "rules=linux"));
    FinishTimes expected{plan.setup.tasks.size()};
    FinishTimes actual{plan.setup.tasks.size()};
    simulate(plan, {{&expected}, {}});
    simulate(make_plan(scenario_of(as_run, "rules=linux")), {{&actual}, {}});
    const Agreement agreement = compare_jobs(expected, actual, Instant{100_ms}, 100_us);
    REQUIRE(agreement.first_difference);
    return find_fragility(plan, actual, *agreement.first_difference, 100_us);
}

}  // namespace

TEST_CASE("a runtime that equals the work is fragile") {
    const auto found =
        fragility_of(R"({"period": 10, "exec": 2})",
                     R"({"period": 10, "exec": 2.001, "reservation": {"runtime": 2}})");
    REQUIRE(found);
    CHECK(found->nudges.at(0).kind == Nudge::Kind::Runtime);
    CHECK(found->agreement.share() == 1);
}

TEST_CASE("so is it if only a later job overruns") {
    const auto found = fragility_of(R"({"period": 25, "exec": 2})",
                                    R"({"exec": 2, "reservation": {"runtime": 2, "period": 25},
            "jobs": [{"at": 0}, {"at": 25}, {"at": 50, "exec": 2.001}, {"at": 75}]})");
    REQUIRE(found);
    CHECK(found->nudges.at(0).kind == Nudge::Kind::Work);
    CHECK(found->nudges.at(0).job == 2U);
}

TEST_CASE("a tie is fragile") {
    const std::string other = R"(, {"period": 10, "exec": 2, "reservation": {"runtime": 3}})";
    const auto found = fragility_of(
        R"({"period": 10, "exec": 2, "reservation": {"runtime": 3}})" + other,
        R"({"period": 10, "offset": 0.001, "exec": 2, "reservation": {"runtime": 3}})" + other);
    REQUIRE(found);
    CHECK(found->nudges.at(0).kind == Nudge::Kind::Release);
}

TEST_CASE("a wrong prediction is not excused, even of a fragile scenario") {
    CHECK(!fragility_of(R"({"period": 10, "exec": 2})", R"({"period": 10, "exec": 3})"));
    CHECK(!fragility_of(R"({"period": 10, "exec": 2})", R"({"period": 10, "exec": 2.102})"));
}

}  // namespace cbsim::test
