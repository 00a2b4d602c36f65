#pragma once

#include "cbsim/core/rules/inheritance.hpp"
#include "cbsim/sim/engine/classes/server.hpp"

namespace cbsim {

/// Policy `deadline`: a task that has used its budget waits for its next period.
class HardCbs : public Server {
public:
    HardCbs(const Reservation& reservation, const Platform& platform)
        : Server{reservation, platform.tick},
          kernel_rules_{platform.rules == Rules::Linux ||
                        reservation.deadline < reservation.period},
          may_skip_throttle_{!kernel_rules_ && platform.dispatch == Dispatch::Ideal} {}

    [[nodiscard]] Instant alarm() const override { return replenish_at_; }

    /// With no debt, a replenishment comes to the same if it is left until the task wakes.
    [[nodiscard]] Instant alarm_while_asleep() const {
        return state().budget < 0_ns ? replenish_at_ : Instant::never();
    }

    void wake(const Context& context) override {
        report(context, EventKind::Wake,
               is_throttled() ? Detail::Throttled : check_wake_up(context.now));
        enforce(context);
    }

    void block(const Context& context) override { enforce(context); }

    /// With q = 0 and d <= the wake-up, the textbook resets the server then, so the throttle is
    /// only counted.
    void idle_until(const Context& context, Instant wake_at) {
        if (!context.has_sinks && may_skip_throttle_ && state().budget == 0_ns && !is_throttled() &&
            state().deadline <= wake_at) {
            context.tally.count_idle_throttle();
            state().budget = reservation().runtime;
        } else {
            enforce(context);
        }
    }

    void leave(const Context& context, CpuId /*cpu*/) override { enforce(context); }

    void account(const Context& context) override { enforce(context); }

    void migrate(const Context& context, CpuId cpu, Detail why) override {
        if (borrowed_ == nullptr &&
            linux_cbs::is_between_periods(state(), reservation(), context.now)) {
            state().budget = 0_ns;
        }
        Server::migrate(context, cpu, why);
        enforce(context);
    }

    /// What is left of the budget is lost; a debt stays.
    void yield(const Context& context) override {
        state().budget = std::min(state().budget, 0_ns);
        suspend(context, EventKind::Yield);
    }

    void review(const Context& context) override {
        if (replenish_at_ <= context.now) {
            replenish(context);
        } else if (is_spent() && is_tick(context.now)) [[unlikely]] {
            enforce(context);
        }
    }

    void borrow(const Context& context, const Loan* loan, bool is_awake) override;

protected:
    /// Throttling: with q <= 0 the task cannot run until its period ends.
    void enforce(const Context& context) {
        if (is_spent()) {
            suspend(context, EventKind::Throttle);
        }
    }

private:
    void go_on_borrowing(const Context& context, EventKind cause) {
        if (cause == EventKind::Yield) {
            report(context, cause);
        }
        inheritance::refill(state(), *borrowed_, context.now);
        report(context, EventKind::Postpone);
    }

    Detail check_wake_up(Instant now) {
        if (borrowed_ != nullptr) [[unlikely]] {
            return inheritance::wake_up(state(), *borrowed_, now);
        }
        return kernel_rules_ ? linux_cbs::wake_up(state(), reservation(), now)
                             : cbs::wake_up(state(), reservation(), now);
    }

    void suspend(const Context& context, EventKind cause) {
        if (borrowed_ != nullptr) [[unlikely]] {
            go_on_borrowing(context, cause);
            return;
        }
        wait_for_period_end(context, cause);
        if (replenish_at_ == context.now) [[unlikely]] {
            replenish(context);
        }
    }

    void wait_for_period_end(const Context& context, EventKind cause) {
        set_throttled(true);
        replenish_at_ = cbs::throttled_until(state(), reservation(), context.now);
        report(context, cause, Detail::None, replenish_at_);
    }

    // The textbook adds one period at a time, so after a tick's overrun it may throttle again.
    void replenish(const Context& context) {
        for (;;) {
            if (kernel_rules_) {
                linux_cbs::replenish(state(), reservation(), replenish_at_);
            } else {
                cbs::replenish(state(), reservation());
            }
            set_throttled(false);
            replenish_at_ = Instant::never();
            report(context, EventKind::Replenish);
            if (!is_spent()) [[likely]] {
                return;
            }
            wait_for_period_end(context, EventKind::Throttle);
            if (replenish_at_ > context.now) {
                return;
            }
        }
    }

    Instant replenish_at_ = Instant::never();
    const Reservation* borrowed_ = nullptr;
    bool kernel_rules_;
    bool may_skip_throttle_;
};

}  // namespace cbsim
