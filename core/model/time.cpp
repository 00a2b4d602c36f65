#include "cbsim/core/model/time.hpp"

#include <fmt/core.h>

#include <array>

namespace cbsim {

std::string to_string(Duration duration) {
    struct Unit {
        Duration length;
        int decimals;
        const char* name;
    };
    constexpr std::array kUnits{Unit{1_s, 9, "s"}, Unit{1_ms, 6, "ms"}, Unit{1_us, 3, "us"}};

    const char* sign = duration < 0_ns ? "-" : "";
    const Duration size = duration < 0_ns ? 0_ns - duration : duration;
    for (const Unit& unit : kUnits) {
        if (size >= unit.length) {
            std::string number = fmt::format("{}.{:0{}}", size / unit.length,
                                             (size % unit.length).ns(), unit.decimals);
            number.erase(number.find_last_not_of('0') + 1);
            if (number.back() == '.') {
                number.pop_back();
            }
            return sign + number + unit.name;
        }
    }
    return duration == 0_ns ? "0s" : fmt::format("{}ns", duration.ns());
}

std::string to_string(Instant instant) {
    return instant == Instant::never() ? "never" : to_string(instant.since_start());
}

}  // namespace cbsim
