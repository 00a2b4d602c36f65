#include "cbsim/core/model/policy_rules.hpp"
#include "support/catch.hpp"
#include "support/combined.hpp"
#include "support/runs.hpp"

namespace cbsim::test {
namespace {

class ByJobDeadline final : public PolicyRules {
public:
    Ranking rank(const JobStatus& status) override { return {status.job.deadline}; }
};

class Restless final : public PolicyRules {
public:
    Ranking rank(const JobStatus& status) override { return {.review_at = status.now}; }
};

TEST_CASE("a registered policy that ranks by the job's deadline finishes each job as edf does") {
    const Policy twin = register_policy<ByJobDeadline>("edf-twin");
    std::size_t twins = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        CAPTURE(seed);
        Plan plan = combined_plan(seed, {.grain = 1_ns,
                                         .always = {Feature::TextbookPolicies},
                                         .never = {Feature::Locks, Feature::CustomPolicy}});
        const Run built_in = run(plan);
        for (std::size_t task = 0; task < plan.setup.tasks.size(); ++task) {
            if (Policy& policy = plan.setup.tasks[task].scheduling.policy; policy == Policy::Edf) {
                policy = plan.scenario.tasks[task].scheduling.policy = twin;
                ++twins;
            }
        }
        const Run registered = run(plan);
        for (std::size_t task = 0; task < plan.setup.tasks.size(); ++task) {
            REQUIRE(registered.finishes(task) == built_in.finishes(task));
        }
    }
    CHECK(twins > 100);
}

TEST_CASE("a policy needs a name of its own, and must let time pass") {
    register_policy<Restless>("restless");
    CHECK(error_of([] { register_policy<Restless>("restless"); }) == Containing{"already"});
    CHECK(error_of([] { register_policy<Restless>("rm"); }) == Containing{"built in"});
    CHECK(error_of([] { register_policy<Restless>("a b"); }) == Containing{"cannot name"});
    CHECK(error_of([] { run(R"({"policy": "restless", "period": 10, "exec": 1})"); }) ==
          Containing{"again at once"});
}

}  // namespace
}  // namespace cbsim::test
