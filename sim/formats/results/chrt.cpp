#include "cbsim/sim/formats/results/chrt.hpp"

#include "cbsim/core/text/names.hpp"

#include <fmt/core.h>

namespace cbsim {

std::string chrt_line(const Scheduling& scheduling) {
    if (const auto& reservation = scheduling.reservation) {
        return fmt::format(
            "chrt --reset-on-fork --deadline --sched-runtime {} --sched-deadline {} --sched-period "
            "{} 0",
            reservation->runtime.ns(), reservation->deadline.ns(), reservation->period.ns());
    }
    return fmt::format("chrt --{} {}", name_of(scheduling.policy), scheduling.priority);
}

// The priority must follow -p, or chrt only prints the thread's policy.
std::string chrt_line_for_thread(const Scheduling& scheduling, std::string_view more_flags) {
    std::string line = chrt_line(scheduling);
    return line.insert(
        line.rfind(' ') + 1,
        fmt::format("{}{}-p ", has_priority(scheduling.policy) ? "--reset-on-fork " : "",
                    more_flags));
}

}  // namespace cbsim
