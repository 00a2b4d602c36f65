#pragma once

#include "cbsim/core/model/ids.hpp"
#include "cbsim/core/model/time.hpp"
#include "cbsim/sim/engine/tournament.hpp"

namespace cbsim {

/// One timer to a slot, each for some task. They fire by time, then in the tasks' file order.
class TimerQueue {
public:
    explicit TimerQueue(std::size_t slots) : timers_{slots} {
        for (std::size_t slot = 0; slot < slots; ++slot) {
            cancel(slot);
        }
    }

    [[nodiscard]] Instant next_time() const {
        return Instant{Duration{static_cast<std::int64_t>(timers_.least().key)}};
    }
    [[nodiscard]] TaskId next_task() const { return id_at<TaskId>(timers_.least().id); }

    void set(std::size_t slot, Instant at, TaskId task) {
        timers_.set(slot, {static_cast<std::uint64_t>(at.ns()), index_of(task)});
    }
    void cancel(std::size_t slot) { set(slot, Instant::never(), TaskId{}); }

private:
    Tournament timers_;
};

}  // namespace cbsim
