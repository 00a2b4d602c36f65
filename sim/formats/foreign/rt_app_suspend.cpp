#include "cbsim/sim/formats/foreign/rt_app_suspend.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace cbsim::rt_app {
namespace {

struct Suspend {
    const Thread* thread;
    Event* event;
};

Remark remark_on_reading(const std::string& place, const Suspend& example, bool takes_own_name) {
    constexpr std::string_view kOwnName = "its task's name, as in rt-app since May 2025";
    constexpr std::string_view kValue = "its value, as in rt-app 1.0";
    const std::string_view flag = takes_own_name ? "--suspend-on value" : "--suspend-on task";
    return {
        .text = fmt::format(
            R"({}: task {} suspends on {}. A "suspend" is read as waiting for a "resume" of {}; {} makes that {})",
            place, in_quotes(example.thread->name), in_quotes(example.event->ref),
            takes_own_name ? kOwnName : kValue, flag, takes_own_name ? kValue : kOwnName),
        .assumption = fmt::format(R"(that a "suspend" waits on {} ({} changes that))",
                                  takes_own_name ? "its task's name" : "its value", flag)};
}

}  // namespace

void settle_suspends(std::span<Thread> threads, const std::string& file, Reading& reading) {
    std::vector<Suspend> differing;
    std::set<std::string> resumed;
    for (Thread& thread : threads) {
        for (Phase& phase : thread.phases) {
            for (Event& event : phase.events) {
                if (is_suspend(event) && event.ref != thread.name) {
                    differing.push_back({&thread, &event});
                } else if (event.kind == StepKind::Broadcast || event.kind == StepKind::Signal) {
                    resumed.insert(event.ref);
                }
            }
        }
    }
    if (differing.empty()) {
        return;
    }
    const auto never_woken = [&](bool by_own_name) {
        return std::ranges::count_if(differing, [&](const Suspend& suspend) {
            return !resumed.contains(by_own_name ? suspend.thread->name : suspend.event->ref);
        });
    };
    const bool takes_own_name =
        reading.options.suspends_on_own_name.value_or(never_woken(true) < never_woken(false));
    if (!reading.options.suspends_on_own_name) {
        const Suspend& example = differing.front();
        reading.remarks.push_back(remark_on_reading(
            file + ':' + std::to_string(example.event->line), example, takes_own_name));
    }
    for (const Suspend& suspend : differing) {
        suspend.event->ref = takes_own_name ? suspend.thread->name : suspend.event->ref;
    }
}

}  // namespace cbsim::rt_app
