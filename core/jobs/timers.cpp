#include "cbsim/core/jobs/timers.hpp"

#include <algorithm>

namespace cbsim {

Instant Timers::State::advance(Duration period, Instant origin, Instant now) {
    std::int64_t old = target_.load();
    Instant target;
    do {
        const Instant last = old == kUnused ? origin : Instant{Duration{old}};
        // Many users can push a shared timer far on; past the longest run it makes no difference.
        target = std::min(last + period, Instant{kLongestDuration * 2});
        target = absolute_ ? target : std::max(target, now);
    } while (!target_.compare_exchange_weak(old, target.ns()));
    return target;
}

std::vector<Timers::State*> Timers::of(const Task& task) {
    std::vector<State*> states;
    for (const Timer& timer : task.workload->timers) {
        State& state = timer.shared ? shared_[timer.name] : own_.emplace_back();
        state.absolute_ = state.absolute_ || timer.absolute;
        states.push_back(&state);
    }
    return states;
}

}  // namespace cbsim
