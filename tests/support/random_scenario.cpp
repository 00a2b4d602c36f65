#include "support/random_scenario.hpp"

#include <algorithm>
#include <array>

namespace cbsim::test {

Scenario well_behaved_set(Dice& dice, std::size_t cpus, Bandwidth load) {
    // Every period divides this, so the bandwidths can add up to `load` exactly.
    constexpr Duration kHyperperiod = 720_us;
    Scenario scenario{.name = "well-behaved",
                      .duration = kHyperperiod * 3,
                      .seed = dice.below(1000),
                      .platform = {.cpus = cpus}};
    for (Duration left{static_cast<std::int64_t>(load.scaled(kHyperperiod.ns()))};
         left > 1_us && scenario.tasks.size() < 12;) {
        const std::int64_t periods = std::array{2, 3, 4, 5, 6, 8, 9, 12, 16}[dice.below(9)];
        const Duration period = kHyperperiod / periods;
        const Duration runtime =
            std::min(left, dice.between(kHyperperiod / 20, kHyperperiod * 2 / 5)) / periods;
        left -= runtime * periods;
        const Workload workload{
            .period = dice.one_in(2) ? Distribution{period} : Uniform{period, period * 2},
            .offset = dice.one_in(2) ? 0_ns : dice.between(0_ns, period),
            .deadline = period,
            .body = {
                {StepKind::Run, dice.one_in(2) ? Distribution{runtime} : Uniform{1_ns, runtime}}}};
        scenario.tasks.push_back({"t" + std::to_string(scenario.tasks.size()),
                                  std::make_shared<Workload>(workload),
                                  {.reservation = Reservation{runtime, period, period}},
                                  {}});
    }
    return scenario;
}

}  // namespace cbsim::test
