#pragma once

#include "cbsim/sim/linux/backend/stage.hpp"

namespace cbsim::real {

/// How a step ended: in time, at its job's deadline, or with the run.
enum class Outcome : std::uint8_t { Done, Late, Over };

/// Performs one thread's interactions. No wait outlasts `drop_at` or the run.
class Sharer {
public:
    Sharer(Stage& stage, Script& script) : stage_{stage}, script_{script} {
        held_.reserve(stage.resources.size());
    }

    Outcome perform(const Step& step, Instant drop_at);
    void release_all();

    /// Sleeps on `signal` until `is_ready` says so.
    Outcome wait(const Signal& signal, Instant drop_at, auto is_ready) {
        for (std::uint32_t seen = signal.value(); !is_ready(); seen = signal.value()) {
            if (const Outcome outcome = state(drop_at); outcome != Outcome::Done) {
                return outcome;
            }
            signal.wait_while(seen, on_clock(drop_at));
        }
        return stage_.is_over() ? Outcome::Over : Outcome::Done;
    }

private:
    [[nodiscard]] Outcome state(Instant drop_at) const;
    [[nodiscard]] Duration on_clock(Instant limit) const {
        return stage_.origin + std::min(limit, stage_.end).since_start();
    }

    Outcome lock(ResourceId id, Instant drop_at);
    void unlock(ResourceId id);
    void wake(RealResource& resource, int waiters);
    Outcome take(RealResource& semaphore, Instant drop_at);
    Outcome await(const Step& step, Instant drop_at);

    Stage& stage_;
    Script& script_;
    std::vector<ResourceId> held_;
};

}  // namespace cbsim::real
