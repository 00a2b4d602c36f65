#pragma once

#include "cbsim/sim/engine/thread.hpp"

namespace cbsim::engine {

/// The context that a thread has by its locks: their ceiling, or what it inherits from a waiter. A
/// hard CBS takes a loan into its own budget instead, so for that this keeps only the record.
class Inheritance final : public LentContext {
public:
    /// `places` is the last place in a priority's queue that was handed out.
    Inheritance(Thread& thread, const Scheduling& scheduling, std::uint64_t& places)
        : thread_{thread}, scheduling_{scheduling}, places_{places} {}

    /// The waiters for its locks have changed, so what it inherits must be worked out again.
    bool is_stale = false;

    /// The thread's deadline or priority, without what a fair server lends.
    [[nodiscard]] Rank level() const { return std::min(own_level(), rank_.level()); }
    [[nodiscard]] bool is_at_ceiling() const {
        return ceiling_ > 0 && level() == Rank::by_priority(ceiling_, 0);
    }

    /// `waiter` is that of the most urgent thread that waits for its locks, or null.
    void inherit_from(const Inheritance* waiter, const Visit& visit) {
        // Linux accounts for the time so far first, under the old terms.
        thread_.own->account(visit);
        const bool had_loan = std::exchange(loan_, std::nullopt).has_value();
        if (waiter != nullptr && waiter->level() < own_level()) {
            const auto& its_own = waiter->scheduling_.reservation;
            const Reservation* usual = its_own ? &*its_own : nullptr;
            loan_ = {waiter->thread_.id, waiter->level(),
                     waiter->loan_ ? waiter->loan_->reservation : usual};
        }
        if (!scheduling_.reservation && loan_) {
            renew(visit);
        } else if (!scheduling_.reservation && had_loan) {
            visit.emit({.kind = EventKind::Restore});
        }
        settle_rank();
        ThreadContexts{thread_}.for_each([&](SchedulingContext& context) {
            context.inherit(visit, loan_ ? &*loan_ : nullptr, thread_.awake);
        });
    }

    /// The highest of its locks', or 0.
    void set_ceiling(int ceiling) {
        ceiling_ = ceiling;
        settle_rank();
    }

    [[nodiscard]] Rank rank() const override { return rank_; }

    [[nodiscard]] Instant run_limit(const Visit& visit) const override {
        return has_budget() ? visit.noticed_at(visit.now + std::max(borrowed_.budget, 1_ns))
                            : Instant::never();
    }

    // A stale loan is about to be replaced, with a fresh budget.
    void review(const Visit& visit) override {
        if (!is_stale && visit.is_tick()) {
            account(visit);
        }
    }

    void wake(const Visit& visit) override {
        go_to_tail();
        if (has_budget() &&
            inheritance::wake_up(borrowed_, *loan_->reservation, visit.now) == Detail::Reset) {
            renew(visit);
        }
    }

    void yield(const Visit& visit) override {
        go_to_tail();
        borrowed_.budget = 0_ns;
        account(visit);
    }

    // The slice of an ordinary thread says nothing of its place among real-time ones.
    void end_turn(const Visit& /*visit*/) override {
        if (!own_level().is_background()) {
            go_to_tail();
        }
    }
    void charge(const Visit& /*visit*/, Duration time) override { borrowed_.budget -= time; }
    void block(const Visit& visit) override { account(visit); }
    void leave(const Visit& visit, CpuId /*cpu*/) override { account(visit); }

    void account(const Visit& visit) override {
        if (has_budget() && borrowed_.budget <= 0_ns) {
            renew(visit);
        }
    }

private:
    [[nodiscard]] Rank own_level() const { return thread_.own->rank().level(); }
    /// Whether the thread runs on a budget that it has only by inheritance.
    [[nodiscard]] bool has_budget() const {
        return loan_ && loan_->reservation != nullptr && !scheduling_.reservation;
    }

    // A thread whose priority rises joins that queue's tail, and one whose priority falls its head.
    // A deadline stays lent even if the thread's own is earlier, as its next job's may not be.
    void settle_rank() {
        Rank level = ceiling_ > 0 ? Rank::by_priority(ceiling_, 0) : Rank::none();
        if (loan_ && !scheduling_.reservation) {
            level =
                std::min(level, loan_->level.is_deadline() ? Rank::by_deadline(borrowed_.deadline)
                                                           : loan_->level);
        }
        if (level >= own_level() && !own_level().is_deadline()) {
            rank_ = Rank::none();
        } else if (level != rank_.level() && level < std::exchange(rank_, level).level()) {
            go_to_tail();
        }
    }

    void go_to_tail() {
        if (!rank_.is_deadline() && !rank_.is_background()) {
            rank_ = Rank::from_key(rank_.level().key() | ++places_);
        }
    }

    // With no server of its own, it starts afresh each time. An edf waiter has only a deadline to
    // lend.
    void renew(const Visit& visit) {
        if (loan_->level.is_deadline()) {
            borrowed_ = loan_->reservation != nullptr ? cbs::fresh(*loan_->reservation, visit.now)
                                                      : ServerState{0_ns, loan_->level.deadline()};
        }
        settle_rank();
        visit.emit({.kind = EventKind::Inherit,
                    .server = loan_->level.is_deadline() ? &borrowed_ : nullptr,
                    .other = &loan_->waiter});
    }

    Thread& thread_;
    const Scheduling& scheduling_;
    std::uint64_t& places_;
    std::optional<Loan> loan_;
    int ceiling_ = 0;
    /// The rank inherited from a waiter, or from a ceiling.
    Rank rank_ = Rank::none();
    ServerState borrowed_;
};

}  // namespace cbsim::engine
