#pragma once

#include "cbsim/sim/engine/sync/party.hpp"

namespace cbsim::engine {

class Interactions;

/// Any script, for a task that interacts. It performs the interactions, and tells the thread only
/// what comes of them: go on, get a CPU first, keep the CPU, or block.
class Participant final : public Script {
public:
    Participant(Mostly<Script, ReleasedJobs> own, Party& party, Interactions& interactions)
        : owner_{std::move(own)}, party_{party}, interactions_{interactions} {}

    [[nodiscard]] bool has_step() const override { return in_hand_ || own_.has_step(); }
    DrawnStep next_step(Instant now) override;
    void abandon(Instant now) override;

    [[nodiscard]] Instant first_wake_up() const override { return own_.first_wake_up(); }
    [[nodiscard]] Instant next_event() const override { return own_.next_event(); }
    Stretch next_stretch(Instant now) override { return own_.next_stretch(now); }
    [[nodiscard]] const Job& job() const override { return own_.job(); }
    [[nodiscard]] Instant origin() const override { return own_.origin(); }
    [[nodiscard]] const Job* unannounced(Instant now) const override {
        return own_.unannounced(now);
    }
    void announce() override { own_.announce(); }
    /// On a patron's CPU too, a step that ends at the very deadline is left to end.
    [[nodiscard]] bool is_late(Instant now) const override {
        return own_.is_late(now) &&
               (party_.borrows_until() != now || party_.entity->state.remaining == 0_ns);
    }
    [[nodiscard]] bool goes_on_throttled() const override {
        return is_abandoned() || party_.patron != nullptr;
    }
    [[nodiscard]] bool is_abandoned() const override { return own_.is_abandoned(); }
    std::optional<Job> take_unfinished() override { return own_.take_unfinished(); }

private:
    DrawnStep go_on_with_interaction(Instant now);

    Mostly<Script, ReleasedJobs> owner_;
    Script& own_ = *owner_;
    Party& party_;
    Interactions& interactions_;
    /// An interaction that is not over.
    std::optional<Step> in_hand_;
    bool needs_cpu_ = false;
};

}  // namespace cbsim::engine
