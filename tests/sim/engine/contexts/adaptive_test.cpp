#include "support/catch.hpp"
#include "support/runs.hpp"

#include <numeric>

namespace cbsim::test {
namespace {

std::string repeated(const std::string& value, int times) {
    std::string list = value;
    for (int i = 1; i < times; ++i) {
        list += ',' + value;
    }
    return list;
}

Duration runtime_at(const Run& result, Instant time) {
    Duration runtime = result.plan.setup.tasks.front().scheduling.reservation->runtime;
    for (const Event& event : result.events_of(0, EventKind::Resize)) {
        runtime = event.at <= time ? event.runtime : runtime;
    }
    return runtime;
}

TEST_CASE("an adaptive reservation settles within 20 jobs of a doubling and of a halving") {
    const std::string times =
        repeated("10", 40) + ',' + repeated("20", 40) + ',' + repeated("10", 40);
    const Run result =
        run(R"({"period": 100, "exec": {"trace": {"values": [)" + times +
                R"(]}}, "reservation": {"period": 10, "runtime": 1.25, "adaptive": true}})",
            "duration=12s");
    for (const auto& [first_job, settled] : {std::pair{60, 2500_us}, std::pair{100, 1250_us}}) {
        for (int job = first_job; job < first_job + 20; ++job) {
            CAPTURE(job);
            CHECK(runtime_at(result, Instant{100_ms * job}) == settled);
            CHECK_FALSE(
                is_miss(result.events_of(0, EventKind::Finish).at(static_cast<std::size_t>(job))));
        }
    }
    CHECK(result.misses() > 0);
}

TEST_CASE("the supervisor keeps greedy reservations admitted, and a fixed one safe") {
    const Run result = run(R"({"count": 2, "period": 10, "exec": {"uniform": [2, 9]},
                               "reservation": {"runtime": 1, "adaptive": true}},
                              {"period": 10, "exec": 3})",
                           "duration=2s");
    std::vector runtimes{1_ms, 1_ms, 3_ms};
    Duration highest;
    for (const Event& event : result.events) {
        if (event.kind == EventKind::Resize) {
            runtimes[index_of(event.task)] = event.runtime;
            highest = std::max(highest, std::accumulate(runtimes.begin(), runtimes.end(), 0_ns));
        }
    }
    CHECK(highest <= 10_ms);
    CHECK(highest > 9900_us);
    CHECK(result.task(2).misses == 0);
}

}  // namespace
}  // namespace cbsim::test
