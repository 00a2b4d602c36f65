// cbsim with two more policies.

#include "edzl.hpp"
#include "llf.hpp"

#include <cbsim/sim/cli/command_line.hpp>

int main(int argc, char** argv) {
    cbsim::register_policy<LeastLaxityFirst>("llf");
    cbsim::register_policy<Edzl>("edzl");
    return cbsim::run_command_line(argc, argv);
}
