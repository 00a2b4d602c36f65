#pragma once

// What samples of a deadline thread's budget show, where it cannot be traced.

#include "cbsim/core/model/task.hpp"

namespace cbsim {

struct BudgetSample {
    Duration at;
    /// Since the thread started.
    Duration cpu_time;
    /// As of the kernel's last accounting. Empty if the kernel does not show it.
    std::optional<Duration> budget{};
    /// It tells one of the reservation's periods from another.
    Duration deadline{};
};

/// Counts the periods in which a sample found the budget overdrawn. Others go unseen.
class OverrunCounter {
public:
    // A thread that yields has a budget of exactly 0, so only less than that is an overrun. Without
    // the budget, a thread that has used all of its share for many periods has overrun too.
    void add(const BudgetSample& sample, const Reservation& reservation) {
        constexpr std::int64_t kPeriodsToJudge = 100;
        if (sample.budget) {
            const bool is_new_period = mark_ && mark_->deadline != sample.deadline;
            count_ += is_new_period && *sample.budget < 0_ns ? 1U : 0U;
            mark_ = !mark_ || *sample.budget < 0_ns ? sample : mark_;
        } else if (!mark_ || sample.at - mark_->at >= reservation.period * kPeriodsToJudge) {
            count_ +=
                mark_ && !reservation.reclaim &&
                        is_exhausted({sample.cpu_time - mark_->cpu_time, sample.at - mark_->at},
                                     reservation)
                    ? 1U
                    : 0U;
            mark_ = sample;
        }
    }

    [[nodiscard]] std::uint64_t count() const { return count_; }

    /// Whether a thread that uses this much of a CPU has all that its reservation gives.
    static bool is_exhausted(Bandwidth used, const Reservation& reservation) {
        return used.approximate() >= 0.98 * bandwidth_of(reservation).approximate();
    }

private:
    std::optional<BudgetSample> mark_;
    std::uint64_t count_ = 0;
};

}  // namespace cbsim
