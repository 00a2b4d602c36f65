#pragma once

#include <string>
#include <vector>

namespace cbsim {

struct JunitCase {
    enum class Outcome : unsigned char { Passed, Failure, Error };

    std::string name;
    Outcome outcome = Outcome::Passed;
    /// Its first line serves as the short message.
    std::string details;
};

std::string junit_xml(const std::string& suite, const std::vector<JunitCase>& cases);

}  // namespace cbsim
