#include "cbsim/sim/engine/contexts/inheritance.hpp"

namespace cbsim::engine {

void Inheritance::inherit_from(const Inheritance* waiter, const Visit& visit) {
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

void Inheritance::set_ceiling(int ceiling) {
    ceiling_ = ceiling;
    settle_rank();
}

Instant Inheritance::run_limit(const Visit& visit) const {
    return has_budget() ? visit.noticed_at(visit.now + std::max(borrowed_.budget, 1_ns))
                        : Instant::never();
}

// A stale loan is about to be replaced, with a fresh budget.
void Inheritance::review(const Visit& visit) {
    if (!is_stale && visit.is_tick()) {
        account(visit);
    }
}

void Inheritance::wake(const Visit& visit) {
    go_to_tail();
    if (has_budget() &&
        inheritance::wake_up(borrowed_, *loan_->reservation, visit.now) == Detail::Reset) {
        renew(visit);
    }
}

void Inheritance::yield(const Visit& visit) {
    go_to_tail();
    borrowed_.budget = 0_ns;
    account(visit);
}

// The slice of an ordinary thread says nothing of its place among real-time ones.
void Inheritance::end_turn(const Visit& /*visit*/) {
    if (!own_level().is_background()) {
        go_to_tail();
    }
}

void Inheritance::account(const Visit& visit) {
    if (has_budget() && borrowed_.budget <= 0_ns) {
        renew(visit);
    }
}

// A thread whose priority rises joins that queue's tail, and one whose priority falls its head. A
// deadline stays lent even if the thread's own is earlier, as its next job's may not be.
void Inheritance::settle_rank() {
    Rank level = ceiling_ > 0 ? Rank::by_priority(ceiling_, 0) : Rank::none();
    if (loan_ && !scheduling_.reservation) {
        level = std::min(level, loan_->level.is_deadline() ? Rank::by_deadline(borrowed_.deadline)
                                                           : loan_->level);
    }
    if (level >= own_level() && !own_level().is_deadline()) {
        rank_ = Rank::none();
    } else if (level != rank_.level() && level < std::exchange(rank_, level).level()) {
        go_to_tail();
    }
}

void Inheritance::go_to_tail() {
    if (!rank_.is_deadline() && !rank_.is_background()) {
        rank_ = Rank::from_key(rank_.level().key() | ++places_);
    }
}

// With no server of its own, it starts afresh each time. An edf waiter has only a deadline to lend.
void Inheritance::renew(const Visit& visit) {
    if (loan_->level.is_deadline()) {
        borrowed_ = loan_->reservation != nullptr ? cbs::fresh(*loan_->reservation, visit.now)
                                                  : ServerState{0_ns, loan_->level.deadline()};
    }
    settle_rank();
    visit.emit({.kind = EventKind::Inherit,
                .server = loan_->level.is_deadline() ? &borrowed_ : nullptr,
                .other = &loan_->waiter});
}

}  // namespace cbsim::engine
