#pragma once

#include "cbsim/core/model/setup.hpp"

#include <utility>

namespace cbsim::test {

using Time = std::int64_t;

/// The budget rules of deadline, soft-cbs and deferrable, for the naive simulator.
struct NaiveServer {
    NaiveServer(const Scheduling& scheduling, Rules rules)
        : policy{scheduling.policy},
          runtime{scheduling.reservation->runtime.ns()},
          deadline{scheduling.reservation->deadline.ns()},
          period{scheduling.reservation->period.ns()},
          kernel{policy == Policy::Deadline && (rules == Rules::Linux || deadline < period)} {}

    Policy policy;
    Time runtime;
    Time deadline;
    Time period;
    bool kernel;

    Time q = 0;
    Time d = 0;
    bool started = false;
    bool throttled = false;

    [[nodiscard]] Time period_end() const { return d - deadline + period; }

    void restart(Time t) {
        q = runtime;
        d = (policy == Policy::Deferrable ? t / period * period : t) + deadline;
    }

    void wake(Time t) {
        if (!std::exchange(started, true)) {
            restart(t);
        } else if (policy == Policy::Deferrable) {
            replenish_if_due(t);
        } else if (!throttled) {
            kernel ? wake_as_kernel(t) : wake_by_the_book(t);
            notice(t);
        }
    }

    void wake_by_the_book(Time t) {
        if (period_end() <= t || q * period >= (period_end() - t) * runtime) {
            restart(t);
        }
    }

    void wake_as_kernel(Time t) {
        const bool overflow = (deadline / 1024) * (q / 1024) > ((d - t) / 1024) * (runtime / 1024);
        if (d < t && t < period_end()) {
            q = 0;
        } else if (d < t || (overflow && deadline == period)) {
            restart(t);
        } else if (overflow) {
            q = (runtime << 20) / deadline * (d - t) >> 20;
        }
    }

    /// An accounting point.
    void notice(Time t) {
        while (started && q <= 0 && policy == Policy::SoftCbs) {
            add_period();
        }
        throttled = throttled || (started && q <= 0);
        replenish_if_due(t);
    }

    void replenish_if_due(Time t) {
        if (policy == Policy::Deferrable && started && period_end() <= t) {
            restart(t);
            throttled = false;
        }
        while (throttled && period_end() <= t) {
            do {
                add_period();
            } while (kernel && q <= 0);
            if (kernel && d < t) {
                restart(t);
            }
            throttled = q <= 0;
        }
    }

    void add_period() {
        d += period;
        q += runtime;
    }
};

/// The fair server, for the naive simulator.
struct NaiveFairServer {
    enum { Deferred, Serving, Spent } phase = Serving;
    Time runtime = 0;
    Time period = 0;
    Time q = 0;
    Time d = -1;

    /// Under Linux's dispatch, when its first task wakes.
    void resume(Time t) {
        if (phase == Serving && d < t) {
            restart(t, Deferred);
        } else if (phase == Serving &&
                   (period / 1024) * (q / 1024) > (d - t) / 1024 * (runtime / 1024)) {
            q = (runtime << 20) / period * (d - t) >> 20;
            phase = q > 0 ? Serving : Spent;
        }
    }

    void restart(Time t, decltype(phase) next) {
        phase = next;
        q = runtime;
        d = t + period;
    }

    /// One of its tasks runs from t to t + 1.
    void serve(Time t) {
        if (phase == Spent) {
            restart(t, Deferred);
        }
        if (--q == 0 && phase == Serving) {
            phase = Spent;
        } else if (q == 0) {
            restart(t + 1, Deferred);
        }
    }

    void step_in_if_due(Time t) {
        if (phase != Serving && t >= d - q) {
            restart(t, Serving);
        }
    }
};

}  // namespace cbsim::test
