#pragma once

#include "cbsim/sim/engine/sync/interactions.hpp"
#include "cbsim/sim/engine/sync/party.hpp"

namespace cbsim::engine {

/// Any script, for a task that interacts. It performs the interactions, and tells the thread only
/// what comes of them: go on, get a CPU first, keep the CPU, or block.
class Participant final : public Script {
public:
    Participant(Mostly<Script, ReleasedJobs>& own, Party& party, Interactions& interactions)
        : own_{*own}, party_{party}, interactions_{interactions}, may_loop_{!own.is_usual()} {}

    [[nodiscard]] bool is_between_interactions() const {
        return in_hand_ == nullptr && !needs_cpu_;
    }

    [[nodiscard]] bool has_step() const override { return in_hand_ != nullptr || own_.has_step(); }

    DrawnStep next_step(Instant now) override {
        if (party_.spin == Party::Spin::GivenUp) {
            party_.spin = Party::Spin::No;
            return kBlock;
        }
        if (std::exchange(party_.needs_dispatch, false)) {
            needs_cpu_ = true;
            if (party_.has_cpu()) {
                interactions_.pause(party_);
                return kKeepCpu;
            }
        }
        if (in_hand_ == nullptr && (party_.has_cpu() || !needs_cpu_)) {
            needs_cpu_ = false;
            const DrawnStep step = own_.next_step(now);
            if (!is_interaction(step.kind)) {
                party_.needs_dispatch = step.kind == StepKind::Yield;
                return step;
            }
            // Only phases can loop in no time, which `attempt` watches for.
            if (!may_loop_ && party_.entity->cpu != nullptr &&
                interactions_.attempt_unnoticed(party_, *step.source)) {
                return kGoOn;
            }
            in_hand_ = step.source;
        }
        if (!party_.has_cpu()) {
            return is_late(now) ? kKeepCpu : kGetCpu;
        }
        return go_on_with_interaction(now);
    }

    void abandon(Instant now) override {
        in_hand_ = nullptr;
        needs_cpu_ = false;
        interactions_.withdraw(party_, now);
        own_.abandon(now);
    }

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
    // A thread drops a late job at any step that has a length.
    static constexpr DrawnStep kGoOn{StepKind::Sleep, 0_ns};
    static constexpr DrawnStep kKeepCpu{StepKind::Run, kLongestDuration};
    static constexpr DrawnStep kBlock{StepKind::Wait, kLongestDuration};
    static constexpr DrawnStep kGetCpu{StepKind::Run, 0_ns};

    DrawnStep go_on_with_interaction(Instant now) {
        needs_cpu_ = false;
        const std::optional<Instant> roused_at = party_.roused_at;
        if (!interactions_.attempt(party_, *in_hand_, now)) {
            return party_.spin == Party::Spin::No ? kBlock : kKeepCpu;
        }
        if (roused_at && in_hand_->kind != StepKind::Lock) {
            own_.note_woken(*roused_at);
        }
        const std::optional<ResourceId> lock = in_hand_->lock;
        in_hand_ = nullptr;
        if (lock) {
            relock_.resource = *lock;
            in_hand_ = &relock_;
        }
        return kGoOn;
    }

    Script& own_;
    Party& party_;
    Interactions& interactions_;
    /// An interaction that is not over.
    const Step* in_hand_ = nullptr;
    /// Of the lock that it gave up to wait on a condition.
    Step relock_{StepKind::Lock};
    bool needs_cpu_ = false;
    bool may_loop_;
};

}  // namespace cbsim::engine
