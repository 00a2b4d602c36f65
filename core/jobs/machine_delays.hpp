#pragma once

// The delays that a platform draws: wake-up latencies and interrupts. Each task and each CPU has
// streams of its own, so adding another changes none of their draws.

#include "cbsim/core/jobs/random.hpp"
#include "cbsim/core/model/platform.hpp"

namespace cbsim {

/// One task's latencies, in the order of its wake-ups.
class WakeUpLatencies {
public:
    /// `platform` must outlive it.
    WakeUpLatencies(const Platform& platform, std::uint64_t seed, std::string_view task_name)
        : latency_{&platform.wakeup_latency},
          random_{seed, task_name, RandomStream::Purpose::WakeUps} {}

    Duration next() { return draw(*latency_, random_, memory_); }

private:
    const Distribution* latency_;
    RandomStream random_;
    DrawMemory memory_;
};

/// The arrivals of one of the platform's interrupts on one CPU. The first is at time 0.
class InterruptSource {
public:
    /// Its position among the platform's interrupts.
    [[nodiscard]] std::size_t position() const { return position_; }
    [[nodiscard]] Instant due() const { return due_; }

    /// Returns the length of the one that is due, and goes on to the next.
    Duration take() {
        due_ += std::max(draw(interrupt_->period, random_, gaps_), 1_ns);
        return std::max(draw(interrupt_->exec, random_, lengths_), 1_ns);
    }

    /// Those that come on `cpu`. `platform` must outlive them.
    static std::vector<InterruptSource> all_on(CpuId cpu, const Platform& platform,
                                               std::uint64_t seed) {
        std::vector<InterruptSource> sources;
        for (std::size_t position = 0; position < platform.interrupts.size(); ++position) {
            if (const Interrupt& interrupt = platform.interrupts[position];
                comes_on(interrupt, cpu)) {
                sources.push_back({interrupt, position, seed, cpu});
            }
        }
        return sources;
    }

private:
    InterruptSource(const Interrupt& interrupt, std::size_t position, std::uint64_t seed, CpuId cpu)
        : interrupt_{&interrupt},
          position_{position},
          random_{seed, interrupt.name + '@' + std::to_string(index_of(cpu)),
                  RandomStream::Purpose::Interrupts} {}

    const Interrupt* interrupt_;
    std::size_t position_;
    RandomStream random_;
    DrawMemory gaps_;
    DrawMemory lengths_;
    Instant due_;
};

}  // namespace cbsim
