#pragma once

#include <string>
#include <vector>

namespace cbsim::real {

struct Finding {
    std::string topic;
    std::string state;
    /// What to do about a lack. Empty if there is none.
    std::string remedy;
};

/// What this machine allows.
std::vector<Finding> examine_machine();

}  // namespace cbsim::real
