#include <cbsim/sim/engine/simulate.hpp>
#include <cbsim/sim/formats/scenario_file.hpp>

#include <iostream>

int main(int argc, char** argv) {
    const auto file = cbsim::ScenarioFile::open(argc > 1 ? argv[1] : "-");
    for (const char* mode : {"global", "partitioned"}) {
        const cbsim::Plan plan = cbsim::make_plan(file.resolve({{"mode", mode}}));
        std::cout << mode << ": " << total_of(cbsim::simulate(plan)).misses << " misses\n";
    }
}
