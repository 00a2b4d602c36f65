#include "cbsim/sim/linux/host/saved_scheduling.hpp"

#include "cbsim/sim/linux/host/sched_attr.hpp"

#include <fmt/core.h>

#include <sstream>

namespace cbsim::real {
namespace {

struct SavedThread {
    Attributes attributes;
    /// In nanoseconds; 0 if it is not known.
    long long timer_slack = 0;
};

SavedThread parse_saved(const std::string& saved) {
    SavedThread thread;
    Attributes& old = thread.attributes;
    std::istringstream{saved} >> old.policy >> old.flags >> old.nice >> old.priority >>
        old.runtime >> old.deadline >> old.period >> thread.timer_slack;
    return thread;
}

std::string timer_slack_file(Tid thread) {
    return fmt::format("/proc/{}/timerslack_ns", static_cast<int>(thread));
}

// The kernel reports a slice whether or not the thread chose it, and a slice that is set no longer
// follows the machine's default. So the default comes first, and the old slice only if it differs.
int restore_attributes(Tid thread, const Attributes& old) {
    Attributes with_default_slice = old;
    with_default_slice.runtime = old.policy == SCHED_DEADLINE ? old.runtime : 0;
    const int error = set_attributes(thread, with_default_slice);
    return error != 0 || old.runtime == 0 ||
                   get_attributes(thread).value_or(old).runtime == old.runtime
               ? error
               : set_attributes(thread, old);
}

std::string chrt_policy(const Attributes& old) {
    switch (old.policy) {
    case SCHED_DEADLINE:
        return fmt::format("--deadline --sched-runtime {} --sched-deadline {} --sched-period {}",
                           old.runtime, old.deadline, old.period);
    case SCHED_FIFO:
        return "--fifo";
    case SCHED_RR:
        return "--rr";
    case SCHED_BATCH:
        return "--batch";
    case SCHED_IDLE:
        return "--idle";
    default:
        return "--other";
    }
}

}  // namespace

std::string saved_scheduling(Tid thread) {
    const auto got = get_attributes(thread);
    return got ? fmt::format("{} {} {} {} {} {} {} {}", got->policy, got->flags, got->nice,
                             got->priority, got->runtime, got->deadline, got->period,
                             number_in(read_value(timer_slack_file(thread))))
               : "";
}

int restore_scheduling(Tid thread, const std::string& saved) {
    const auto [attributes, timer_slack] = parse_saved(saved);
    const int error = restore_attributes(thread, attributes);
    return error != 0 || timer_slack == 0 ||
                   timer_slack == number_in(read_value(timer_slack_file(thread)))
               ? error
               : write_value(timer_slack_file(thread), std::to_string(timer_slack));
}

std::string restoring_command(Tid thread, const std::string& saved) {
    const Attributes old = parse_saved(saved).attributes;
    return fmt::format("chrt {}{} --pid {} {}",
                       (old.flags & Attributes::kResetOnFork) != 0 ? "--reset-on-fork " : "",
                       chrt_policy(old), old.priority, static_cast<int>(thread));
}

}  // namespace cbsim::real
