#pragma once

#include "cbsim/core/rules/inheritance.hpp"
#include "cbsim/sim/engine/contexts/server.hpp"

namespace cbsim::engine {

/// Policy `deadline`: a task that has used its budget waits for its next period.
class HardCbs : public Server {
public:
    HardCbs(const Reservation& reservation, const Platform& platform)
        : Server{reservation},
          kernel_rules_{platform.rules == Rules::Linux ||
                        reservation.deadline < reservation.period} {}

    [[nodiscard]] Instant alarm() const override { return replenish_at_; }

    void wake(const Visit& visit) override {
        report(visit, EventKind::Wake,
               is_throttled() ? Detail::Throttled : check_wake_up(visit.now));
        enforce(visit);
    }

    void block(const Visit& visit) override { enforce(visit); }

    void leave(const Visit& visit, CpuId /*cpu*/) override { enforce(visit); }

    void account(const Visit& visit) override { enforce(visit); }

    void migrate(const Visit& visit, CpuId cpu, Detail why) override {
        if (borrowed_ == nullptr &&
            linux_cbs::is_between_periods(state(), reservation(), visit.now)) {
            state().budget = 0_ns;
        }
        Server::migrate(visit, cpu, why);
        enforce(visit);
    }

    /// What is left of the budget is lost; a debt stays.
    void yield(const Visit& visit) override {
        state().budget = std::min(state().budget, 0_ns);
        suspend(visit, EventKind::Yield);
    }

    void review(const Visit& visit) override {
        if (replenish_at_ <= visit.now) {
            replenish(visit);
        } else if (is_spent() && visit.is_tick()) [[unlikely]] {
            enforce(visit);
        }
    }

    void inherit(const Visit& visit, const Loan* loan, bool is_awake) override {
        const ServerState before = state();
        const bool had_borrowed =
            std::exchange(borrowed_, loan != nullptr ? loan->reservation : nullptr) != nullptr;
        if (loan == nullptr) {
            if (is_awake && !is_throttled()) {
                inheritance::restore(state(), reservation(), visit.now);
            }
            if (had_borrowed || state() != before) {
                report(visit, EventKind::Restore);
            }
            enforce(visit);
            return;
        }
        inheritance::refill(state(), *borrowed_, visit.now);
        visit.emit({.kind = EventKind::Inherit, .server = server(), .other = &loan->waiter});
        if (is_throttled()) {
            set_throttled(false);
            replenish_at_ = Instant::never();
            report(visit, EventKind::Replenish);
        }
    }

protected:
    /// Throttling: with q <= 0 the task cannot run until its period ends.
    void enforce(const Visit& visit) {
        if (is_spent()) {
            suspend(visit, EventKind::Throttle);
        }
    }

private:
    void go_on_borrowing(const Visit& visit, EventKind cause) {
        if (cause == EventKind::Yield) {
            report(visit, cause);
        }
        inheritance::refill(state(), *borrowed_, visit.now);
        report(visit, EventKind::Postpone);
    }

    Detail check_wake_up(Instant now) {
        if (borrowed_ != nullptr) [[unlikely]] {
            return inheritance::wake_up(state(), *borrowed_, now);
        }
        return kernel_rules_ ? linux_cbs::wake_up(state(), reservation(), now)
                             : cbs::wake_up(state(), reservation(), now);
    }

    void suspend(const Visit& visit, EventKind cause) {
        if (borrowed_ != nullptr) [[unlikely]] {
            go_on_borrowing(visit, cause);
            return;
        }
        wait_for_period_end(visit, cause);
        if (replenish_at_ == visit.now) [[unlikely]] {
            replenish(visit);
        }
    }

    void wait_for_period_end(const Visit& visit, EventKind cause) {
        set_throttled(true);
        replenish_at_ = cbs::throttled_until(state(), reservation(), visit.now);
        report(visit, cause, Detail::None, replenish_at_);
    }

    // The textbook adds one period at a time, so after a tick's overrun it may throttle again.
    void replenish(const Visit& visit) {
        for (;;) {
            if (kernel_rules_) {
                linux_cbs::replenish(state(), reservation(), replenish_at_);
            } else {
                cbs::replenish(state(), reservation());
            }
            set_throttled(false);
            replenish_at_ = Instant::never();
            report(visit, EventKind::Replenish);
            if (!is_spent()) [[likely]] {
                return;
            }
            wait_for_period_end(visit, EventKind::Throttle);
            if (replenish_at_ > visit.now) {
                return;
            }
        }
    }

    Instant replenish_at_ = Instant::never();
    const Reservation* borrowed_ = nullptr;
    bool kernel_rules_;
};

}  // namespace cbsim::engine
