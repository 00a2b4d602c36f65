#include <cbsim/sim/cli/command_line.hpp>

int main(int argc, char** argv) { return cbsim::run_command_line(argc, argv); }
