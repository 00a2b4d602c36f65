#include "cbsim/sim/study/calibration/calibration.hpp"

#include "support/catch.hpp"

namespace cbsim::test {
namespace {

TEST_CASE("the allowance covers the tail of the charges, and a stall decides nothing") {
    Measurements measured{
        .latency = {{10_us, 990}, {40_us, 9}, {5_ms, 1}},
        .charge = {{20_us, 1000}},
        .charge_beside_forks = {{25_us, 1990}, {150_us, 8}, {200_us, 1}, {9_ms, 1}},
        .context_switch = {{8_us, 100}}};
    measured.interruptions.push_back({{{10_us, 249}, {100_us, 5}, {3_ms, 1}}, 1_s, 0});
    const Calibration found = calibration_of(measured);
    CHECK(found.allowance == 200_us);
    CHECK(bounds_of(found.wakeup_latency).longest == 40_us);
    CHECK(found.costs->wakeup_cost == 12_us);
    CHECK_FALSE(found.costs->interrupt_accounting);
    REQUIRE(found.costs->interrupts.size() == 2);
    CHECK(std::get<Duration>(found.costs->interrupts[0].period) == 200_ms);
    CHECK(std::get<Duration>(found.costs->interrupts[1].exec) == 10_us);
}

}  // namespace
}  // namespace cbsim::test
