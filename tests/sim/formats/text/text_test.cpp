#include "cbsim/sim/formats/scenario/measured_times.hpp"
#include "cbsim/sim/formats/text/delimited.hpp"
#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/report/terminal/plain_text.hpp"
#include "support/catch.hpp"
#include "support/runs.hpp"

namespace cbsim::test {

using namespace std::string_literals;

TEST_CASE("times are read exactly, however they are spelled") {
    for (const char* text : {"1.5ms", "1500 us", "1500µs", "1500μs", "0.0015s", "15e5ns", "1,5 ms",
                             "+1.5MS", "1.5000000000000002ms"}) {
        CHECK(parse_duration(text) == 1500_us);
    }
    CHECK(parse_duration("999999999999999999ns") == kLongestDuration - 1_ns);
    CHECK(parse_duration("0") == 0_ns);
    CHECK(parse_duration(to_string(1'000'000'001_ns)) == 1'000'000'001_ns);
    for (const auto& [text, message] : {std::pair{"1,500ms", "thousands"},
                                        {"1 500 ms", "thousands"},
                                        {"5", "no unit"},
                                        {"5m", "unknown unit"},
                                        {"0.4ns", "finer"},
                                        {"1e-99s", "finer"},
                                        {"1e99999999999s", "too long"},
                                        {"1000000000000000001ns", "too long"},
                                        {"ms", "not a time"}}) {
        CHECK(error_of([bad = text] { parse_duration(bad); }) == Containing{message});
    }
}

TEST_CASE("text is decoded from what it marks, and a guess is said") {
    for (const std::string& bytes : {"\xEF\xBB\xBF"
                                     "a µs\r\n"s,
                                     "\xFF\xFE"
                                     "a\0 \0\xB5\0s\0\r\0\n\0"s,
                                     "\0a\0 \0\xB5\0s\0\n"s, "a \xB5s\r"s}) {
        CHECK(decode_text("f", bytes).content == "a µs\n");
    }
    const Text guessed = decode_text("f", "a\ncaf\xE9");
    CHECK(guessed.content == "a\ncafé");
    CHECK(guessed.warnings.at(0) == Containing{"Windows-1252"});
    CHECK(decode_text("f", "caf\xE9", "cp1252").content == "café");
}

TEST_CASE("JSON may have comments and trailing commas, but not inside its strings") {
    CHECK(Json{parse_json("// a\n{\"a\": [1, /* b */ 2.50,], \"//\": \",]\",},", "f")}.compact() ==
          R"({"a":[1,2.50],"//":",]"})");
    CHECK(error_of([] { parse_json("[,]", "f"); }) == Containing{"not valid JSON"});
}

TEST_CASE("a column of times is found in tables as they are saved") {
    const auto times = [](const std::string& content, const Column& column) {
        std::vector<std::string> warnings;
        return *std::get<Replay>(read_measured_times({"t.csv", content}, {column, 1_ms}, warnings))
                    .values;
    };
    const std::vector expected{1500_us, 2_ms};
    CHECK(times("0,1.5\n1,2\n", 1U) == expected);
    CHECK(times("Solver times\n\njob;Time\n0;1,5\n;\n1;2\n", "time") == expected);
    CHECK(times("# job time\n0   1.5\n1   2000us\n", 1U) == expected);
    CHECK(times("time\n1,5\n2\n", {}) == expected);
    CHECK(error_of([&] { times("0,1.5\n1,oops\n", 1U); }) ==
          Containing{R"(t.csv:2: "oops" is not a time)"});
    CHECK(error_of([&] { times("0,1.5\n", {}); }) == Containing{"choose one"});
    CHECK(error_of([&] { times("0;1,5\n1;1.234\n", 1U); }) == Containing{"thousands"});
}

TEST_CASE("a profile's errors name its line") {
    const Scratch scratch;
    const auto read = [&](std::string_view content) {
        return read_profile(scratch.write("p.ini", content));
    };
    const std::vector<Setting> profile =
        read("; note\n[platform]\nCPUs = 4 # four\nrt-runtime: \"none\"\n");
    REQUIRE(profile.size() == 2);
    CHECK(profile[0].value == "4");
    CHECK(profile[1].key + '=' + profile[1].value == "rt_runtime=none");
    CHECK(error_of([&] { read("cpus = 1\ntik = 1ms\n"); }) ==
          Containing{R"(p.ini:2: unknown setting "tik"; did you mean "tick"?)"});
    CHECK(error_of([&] { read("cpus 4\n"); }) ==
          Containing{"p.ini:1: \"cpus 4\" is not a setting"});
    CHECK(error_of([&] { read("cpus=1\ncpus=2"); }) == Containing{"given twice"});
}

TEST_CASE("users' text stays text") {
    CHECK(printable("a\x1b[31m\n\xFF\u009b") == R"(a\u001b[31m\u000a\xff\u009b)");
    CHECK(csv_cell("=1+1") == "'=1+1");
    CHECK(csv_cell("a,\"b\"") == R"("a,""b""")");
    CHECK(render({{{"", "task", true}, {"", "n"}}, {{"音声", "1"}, {"a", "22"}}}) ==
          "task   n\n音声   1\na     22\n");
}

}  // namespace cbsim::test
