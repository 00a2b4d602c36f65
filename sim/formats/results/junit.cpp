#include "cbsim/sim/formats/results/junit.hpp"

#include <pugixml.hpp>

#include <algorithm>
#include <sstream>

namespace cbsim {

std::string junit_xml(const std::string& suite, const std::vector<JunitCase>& cases) {
    using Outcome = JunitCase::Outcome;
    pugi::xml_document document;
    pugi::xml_node node = document.append_child("testsuites").append_child("testsuite");
    node.append_attribute("name") = suite.c_str();
    node.append_attribute("tests") = cases.size();
    node.append_attribute("failures") =
        std::ranges::count(cases, Outcome::Failure, &JunitCase::outcome);
    node.append_attribute("errors") =
        std::ranges::count(cases, Outcome::Error, &JunitCase::outcome);
    for (const JunitCase& one : cases) {
        pugi::xml_node test = node.append_child("testcase");
        test.append_attribute("classname") = suite.c_str();
        test.append_attribute("name") = one.name.c_str();
        if (one.outcome != Outcome::Passed) {
            pugi::xml_node problem =
                test.append_child(one.outcome == Outcome::Failure ? "failure" : "error");
            problem.append_attribute("message") =
                one.details.substr(0, one.details.find('\n')).c_str();
            problem.text() = one.details.c_str();
        }
    }
    std::ostringstream text;
    document.save(text, "  ");
    return text.str();
}

}  // namespace cbsim
