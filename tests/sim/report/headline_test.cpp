#include "cbsim/sim/report/headline.hpp"

#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "support/catch.hpp"

namespace cbsim {
namespace {

TEST_CASE("a headline takes the first wording that fits, and cuts the last if none does") {
    const std::string longest(kLongestHeadline - 1, 'a');
    CHECK(headline({longest, "b"}) == longest + '.');
    CHECK(headline({longest + 'a', "b"}) == "b.");
    CHECK(display_width(headline({longest + longest})) == kLongestHeadline);
}

TEST_CASE("assumptions that do not fit in a headline follow it") {
    CHECK(headed("", {"Yes"}, {"2 CPUs"}, {}).verdict == "Yes, assuming 2 CPUs.");
    const std::string much(kLongestHeadline, 'x');
    const Document document = headed("", {"Yes"}, {much}, {});
    CHECK(document.verdict == "Yes, on the assumption below.");
    CHECK(std::get<std::string>(document.blocks.at(0)) == "Assuming " + much + '.');
}

TEST_CASE("a finding that is too long for a headline is given in full below it") {
    const std::string much(kLongestHeadline, 'x');
    CHECK(headed_in_brief("", "All of it", "Some", {}, {}).blocks.empty());
    const Document document = headed_in_brief("", much, "Some", {}, {});
    CHECK(document.verdict == "Some.");
    CHECK(std::get<std::string>(document.blocks.at(0)) == much + '.');
}

TEST_CASE("a short list counts the names that it leaves out, and keeps their ends") {
    const std::string stem(60, 'n');
    CHECK(short_list({"a", "b"}) == "a and b");
    CHECK(short_list({stem + "1", stem + "2", stem + "3"}).ends_with("n1 and 2 more"));
}

TEST_CASE("a narrow terminal gets a wide table in parts, and the next command whole") {
    const Table table{{{"", "task", true}, {"", "first"}, {"", "second"}}, {{"a", "1", "2"}}};
    CHECK(render({"title", "One two three four five.", {}, {table}, "cbsim run a-long-name.json"},
                 16) ==
          "One two three\nfour five.\n\n"
          "  task  first\n  a         1\n\n"
          "  task  second\n  a          2\n\n"
          "title\nNext: cbsim run a-long-name.json\n");
}

}  // namespace
}  // namespace cbsim
