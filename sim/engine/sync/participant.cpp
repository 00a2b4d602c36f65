#include "cbsim/sim/engine/sync/participant.hpp"

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {
namespace {

// A thread drops a late job at any step that has a length.
constexpr DrawnStep kGoOn{StepKind::Sleep, 0_ns};
constexpr DrawnStep kKeepCpu{StepKind::Run, kLongestDuration};
constexpr DrawnStep kBlock{StepKind::Wait, kLongestDuration};
constexpr DrawnStep kGetCpu{StepKind::Run, 0_ns};

}  // namespace

DrawnStep Participant::next_step(Instant now) {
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
    if (!in_hand_ && (party_.has_cpu() || !needs_cpu_)) {
        needs_cpu_ = false;
        const DrawnStep step = own_.next_step(now);
        if (!is_interaction(step.kind)) {
            party_.needs_dispatch = step.kind == StepKind::Yield;
            return step;
        }
        in_hand_ = *step.source;
    }
    if (!party_.has_cpu()) {
        return is_late(now) ? kKeepCpu : kGetCpu;
    }
    return go_on_with_interaction(now);
}

DrawnStep Participant::go_on_with_interaction(Instant now) {
    needs_cpu_ = false;
    const std::optional<Instant> roused_at = party_.roused_at;
    if (!interactions_.attempt(party_, *in_hand_, now)) {
        return party_.spin == Party::Spin::No ? kBlock : kKeepCpu;
    }
    if (roused_at && in_hand_->kind != StepKind::Lock) {
        own_.note_woken(*roused_at);
    }
    const std::optional<ResourceId> lock = in_hand_->lock;
    in_hand_.reset();
    if (lock) {
        in_hand_ = {.kind = StepKind::Lock, .resource = *lock};
    }
    return kGoOn;
}

void Participant::abandon(Instant now) {
    in_hand_.reset();
    needs_cpu_ = false;
    interactions_.withdraw(party_, now);
    own_.abandon(now);
}

}  // namespace cbsim::engine
