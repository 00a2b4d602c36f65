#pragma once

#include "cbsim/core/jobs/machine_delays.hpp"
#include "cbsim/sim/engine/cpu.hpp"

#include <functional>

namespace cbsim::engine {

/// The interrupts of one CPU. They run one after another, above every policy. The thread that has
/// the CPU keeps it meanwhile, and gets no work done.
class CpuInterrupts final : public Alarm {
public:
    /// `reschedule` is called when the CPU's running thread has been put back.
    CpuInterrupts(Cpu& cpu, std::vector<InterruptSource> sources, TimerQueue& timers,
                  const Outlets& outlets, std::function<void(Cpu&, Instant)> reschedule)
        : cpu_{cpu},
          sources_{std::move(sources)},
          timers_{timers},
          outlets_{outlets},
          reschedule_{std::move(reschedule)} {
        timer.due = Instant{};
    }

    void expire(Instant now) override {
        Instant next = Instant::never();
        for (InterruptSource& source : sources_) {
            if (source.due() == now) {
                const Duration length = source.take();
                cpu_.interrupt(now, length);
                report({.at = now,
                        .kind = EventKind::Interrupt,
                        .cpu = cpu_.id,
                        .until = cpu_.interrupted_until(),
                        .runtime = length,
                        .interrupt = source.position()});
            }
            next = earliest(next, source.due());
        }
        if (cpu_.interrupted_until() == now) {
            report({.at = now, .kind = EventKind::Resume, .cpu = cpu_.id});
        } else {
            next = earliest(next, cpu_.interrupted_until());
            reschedule_(cpu_, now);
        }
        timers_.set(timer, next);
    }

private:
    void report(const Event& event) const {
        for (EventSink* sink : outlets_.sinks) {
            sink->record(event);
        }
    }

    Cpu& cpu_;
    std::vector<InterruptSource> sources_;
    TimerQueue& timers_;
    const Outlets& outlets_;
    std::function<void(Cpu&, Instant)> reschedule_;
};

}  // namespace cbsim::engine
