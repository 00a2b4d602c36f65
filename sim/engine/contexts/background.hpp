#pragma once

#include "cbsim/sim/engine/contexts/context.hpp"
#include "cbsim/sim/engine/contexts/time_slice.hpp"

namespace cbsim::engine {

/// Policy `other`: even turns in the time that real-time threads leave. The thread with the fewest
/// slices behind it runs first. One that wakes skips ahead to the domain's last finished round, so
/// sleeping saves up no more than one slice.
class Background : public SchedulingContext {
public:
    Background(Duration slice, std::uint64_t& last_round)
        : slice_{slice, 0_ns}, last_round_{&last_round} {}

    [[nodiscard]] Rank rank() const override { return Rank::by_priority(0, round_); }
    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return slice_.end(visit.now);
    }

    void wake(const Visit& visit) override {
        round_ = std::max(round_, *last_round_);
        SchedulingContext::wake(visit);
    }

    void yield(const Visit& visit) override {
        SchedulingContext::yield(visit);
        end_round();
    }

    void charge(const Visit& visit, Duration time) override {
        if (slice_.use(visit.now, time)) {
            visit.emit({.kind = EventKind::Requeue});
            end_round();
        }
    }

private:
    void end_round() { *last_round_ = std::max(*last_round_, round_++); }

    TimeSlice slice_;
    std::uint64_t round_ = 0;
    std::uint64_t* last_round_;
};

}  // namespace cbsim::engine
