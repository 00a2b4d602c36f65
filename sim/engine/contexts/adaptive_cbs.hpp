#pragma once

#include "cbsim/core/rules/adaptive.hpp"
#include "cbsim/sim/engine/contexts/hard_cbs.hpp"

#include <utility>

namespace cbsim::engine {

/// Policy `deadline` with `adaptive`: after each job the runtime may change. As on Linux, q and d
/// stay as they are, and the new runtime counts from the next wake-up check or replenishment.
class AdaptiveCbs : public HardCbs {
public:
    AdaptiveCbs(const HardCbs& server, AdaptiveRuntime& runtime)
        : HardCbs{server}, runtime_{&runtime} {}

    void charge(const Visit& visit, Duration time) override {
        HardCbs::charge(visit, time);
        demand_ += time;
    }

    void end_job(const Visit& visit, const Job& job) override {
        const Duration runtime =
            runtime_->after_job(std::exchange(demand_, 0_ns), state().deadline - job.deadline);
        if (runtime != reservation().runtime) {
            set_runtime(runtime);
            visit.emit({.kind = EventKind::Resize, .server = server(), .runtime = runtime});
        }
    }

private:
    AdaptiveRuntime* runtime_;
    Duration demand_;
};

}  // namespace cbsim::engine
