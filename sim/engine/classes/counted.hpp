#pragma once

#include "cbsim/core/rules/rt_throttle.hpp"
#include "cbsim/sim/engine/classes/scheduling_class.hpp"

namespace cbsim {

/// Any policy, with its time counted for RT throttling.
template <class Class>
class CountedAsRealTime final : public Class {
public:
    /// `throttles` has one for each CPU.
    CountedAsRealTime(Class policy, RtThrottle* throttles)
        : Class{std::move(policy)}, throttles_{throttles} {}

    void enter(const Context& context, CpuId cpu) override {
        throttles_[index_of(cpu)].set_busy(true, context.now);
        Class::enter(context, cpu);
    }

    void leave(const Context& context, CpuId cpu) override {
        throttles_[index_of(cpu)].set_busy(false, context.now);
        Class::leave(context, cpu);
    }

private:
    RtThrottle* throttles_;
};

}  // namespace cbsim
