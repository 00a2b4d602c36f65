#include "cbsim/sim/observe/timeline.hpp"

#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

TEST_CASE("a drawn budget falls while its task runs, and otherwise only jumps") {
    for (const char* policy : {"policy=cbs", "policy=soft-cbs", "policy=deferrable"}) {
        CAPTURE(policy);
        const Plan plan = make_plan(scenario_of(
            R"({"period": 20, "exec": 3, "reservation": {"runtime": 2, "period": 10}})", policy));
        Timeline timeline{plan.setup, {.most_items = 1000}};
        simulate(plan, {.sinks = {&timeline}});
        const std::vector<Excerpt::Budget>& points = timeline.excerpts().front().budgets;
        Duration used;
        for (std::size_t i = 1; i < points.size(); ++i) {
            const Duration elapsed = points[i].at - points[i - 1].at;
            const Duration fall = points[i - 1].state.budget - points[i].state.budget;
            CHECK((elapsed == 0_ns || fall == 0_ns || fall == elapsed));
            used += elapsed > 0_ns ? fall : 0_ns;
        }
        CHECK(used == 15_ms);
    }
}

}  // namespace
}  // namespace cbsim::test
