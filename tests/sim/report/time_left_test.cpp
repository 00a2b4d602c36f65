#include "cbsim/sim/report/terminal/time_left.hpp"

#include "support/catch.hpp"

#include <cmath>

namespace cbsim {
namespace {

/// The largest factor by which an estimate is wrong, for work that ends after `length` seconds. It
/// is 0 if there is no estimate at all.
double worst_estimate(double length, double (*done_after)(double)) {
    TimeLeft estimator;
    double worst = 0;
    for (int tenth = 5; tenth < length * 9; ++tenth) {
        const double now = tenth / 10.0;
        if (const auto left = estimator.update(now, done_after(now))) {
            worst = std::max({worst, *left / (length - now), (length - now) / *left});
        }
    }
    return worst;
}

TEST_CASE("the time left does not count the time that went on setting up") {
    const double worst =
        worst_estimate(60, [](double now) { return std::max(now - 20, 0.0) / 40; });
    CHECK(std::abs(worst - 1) < 0.001);
}

TEST_CASE("there is no estimate until the pace has settled") {
    // Dividing the time so far by the share done would give 1000 s at first.
    const double worst = worst_estimate(60, [](double now) {
        return now < 1.5 ? now / 1000 : 0.0015 + (now - 1.5) * 0.9985 / 58.5;
    });
    CHECK(worst >= 1);
    CHECK(worst < 1.5);
    CHECK(worst_estimate(60, [](double /*now*/) { return 0.5; }) == 0);
}

TEST_CASE("work that starts again is estimated again") {
    TimeLeft estimator;
    for (int second = 1; second < 9; ++second) {
        estimator.update(second, second / 10.0);
    }
    CHECK(estimator.update(9, 0.9).has_value());
    CHECK(!estimator.update(10, 0.1).has_value());
}

TEST_CASE("a rough time has no more digits than it deserves") {
    CHECK(rough_time(0.2) == "1 s");
    CHECK(rough_time(43.7) == "45 s");
    CHECK(rough_time(700) == "12 min");
    CHECK(rough_time(11'000) == "3 h");
    CHECK(rough_time(430'000) == "5 days");
}

}  // namespace
}  // namespace cbsim
