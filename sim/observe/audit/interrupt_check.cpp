#include "cbsim/sim/observe/audit/interrupt_check.hpp"

#include "cbsim/core/text/quoting.hpp"

#include <fmt/core.h>

namespace cbsim::audit {
namespace {

void require_on_cpu(bool holds, CpuId cpu, Instant at, std::string_view what) {
    if (!holds) {
        throw Broken{{"interrupts", fmt::format("CPU {} {}", index_of(cpu), what), at}};
    }
}

}  // namespace

InterruptCheck::InterruptCheck(const Platform& platform) : platform_{platform} {
    for (const Interrupt& interrupt : platform.interrupts) {
        for (std::size_t cpu = 0; cpu < platform.cpus; ++cpu) {
            if (const Source source{bounds_.size(), id_at<CpuId>(cpu)};
                comes_on(interrupt, source.second)) {
                windows_[source] = {};
                by_latest_.emplace(Instant{}, source);
            }
        }
        bounds_.emplace_back(bounds_of(interrupt.period), bounds_of(interrupt.exec));
    }
}

void InterruptCheck::inspect(const Event& event) {
    const CpuId cpu = *event.cpu;
    const auto require = [&](bool holds, std::string_view what) {
        require_on_cpu(holds, cpu, event.at, what);
    };
    if (event.kind == EventKind::Resume) {
        require(busy_until_.contains(cpu) && busy_until_.at(cpu) == event.at,
                "resumes its task, and no interrupt ends now");
        busy_until_.erase(cpu);
        return;
    }
    const Source source{event.interrupt, cpu};
    require(windows_.contains(source), "has an interrupt that the platform does not give it");
    const auto& [gap, length] = bounds_[event.interrupt];
    Window& window = windows_[source];
    require(event.at >= window.earliest, "has an interrupt too soon after the last of its kind");
    require(
        event.runtime >= length.shortest && event.runtime <= length.longest.value_or(event.runtime),
        "has an interrupt of a length that the platform does not allow");
    Instant& until = busy_until_.try_emplace(cpu, event.at).first->second;
    until = earliest(until + event.runtime, Instant{kLongestDuration * 2});
    require(event.until == until, "does not run its interrupts one after another");
    by_latest_.erase({window.latest, source});
    window = {event.at + gap.shortest, gap.longest ? event.at + *gap.longest : Instant::never()};
    by_latest_.emplace(window.latest, source);
}

void InterruptCheck::require_none_due_before(Instant next) const {
    for (const auto& [cpu, until] : busy_until_) {
        require_on_cpu(until >= next, cpu, until, "should have ended its interrupts by now");
    }
    if (!by_latest_.empty() && by_latest_.begin()->first < next) {
        const auto& [latest, source] = *by_latest_.begin();
        require_on_cpu(false, source.second, latest,
                       "should have had the interrupt " +
                           in_quotes(platform_.interrupts[source.first].name) + " by now");
    }
}

}  // namespace cbsim::audit
