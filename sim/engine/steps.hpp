#pragma once

// What each kind of step does. A thread sees only the outcome.

#include "cbsim/core/jobs/job_source.hpp"
#include "cbsim/sim/engine/context.hpp"

namespace cbsim {

struct StepOutcome {
    enum class Kind : std::uint8_t {
        /// It is over.
        Done,
        /// It takes `length` of CPU time.
        Work,
        /// It keeps a CPU busy, whenever it has one, for `length` on the wall clock.
        Spin,
        /// The thread blocks for `length`.
        Sleep,
        /// The thread blocks until another task wakes it.
        Block,
        /// The thread stays awake, and goes on once it is no longer throttled.
        Throttled,
    };

    Kind kind = Kind::Done;
    Duration length;
};

StepOutcome perform(DrawnStep step, auto& policy, const Context& context) {
    using Kind = StepOutcome::Kind;
    if (step.kind == StepKind::Run) [[likely]] {
        return {Kind::Work, step.length};
    }
    if (step.kind == StepKind::Spin) {
        return {Kind::Spin, step.length};
    }
    if (step.kind == StepKind::Yield) {
        policy.yield(context);
        return {policy.is_throttled() ? Kind::Throttled : Kind::Done};
    }
    if (is_interaction(step.kind)) {
        return {Kind::Block};
    }
    return {step.length > 0_ns ? Kind::Sleep : Kind::Done, step.length};
}

}  // namespace cbsim
