#include "cbsim/sim/engine/sync/borrower.hpp"

#include "cbsim/core/rules/inheritance.hpp"
#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

Rank Borrower::own_level() const {
    return policy() == Policy::Other ? Rank::by_priority(0, 0) : own_.rank().level();
}

Rank Borrower::level() const { return std::min(own_level(), lent_.level()); }

void Borrower::inherit(const Context& context, const Party* donor) {
    // Linux accounts for the time so far first, under the old terms.
    if (policy() == Policy::Deadline) {
        own_.account(context);
    }
    const std::optional<Loan> old = std::exchange(loan_, std::nullopt);
    if (donor != nullptr && donor->borrower->level() < own_level()) {
        const auto& passed_on = donor->borrower->loan_;
        const auto& its_own = donor->scheduling->reservation;
        const Reservation* usual = its_own ? &*its_own : nullptr;
        loan_ = {donor->id(), donor->borrower->level(), passed_on ? passed_on->reservation : usual};
    }
    if (policy() != Policy::Deadline && loan_) {
        renew(context);
    } else if (policy() != Policy::Deadline && old) {
        context.emit({.kind = EventKind::Restore});
    }
    settle_rank();
    own_.borrow(context, loan_ ? &*loan_ : nullptr, party_.entity->state.awake);
    follow_throttle();
}

void Borrower::set_ceiling(int ceiling) {
    ceiling_ = ceiling;
    settle_rank();
}

// A task whose priority rises joins that queue's tail, and one whose priority falls its head.
void Borrower::settle_rank() {
    Rank level = ceiling_ > 0 ? Rank::by_priority(ceiling_, 0) : Rank::none();
    if (loan_ && policy() != Policy::Deadline) {
        level = std::min(level, loan_->level.is_deadline() ? Rank::by_deadline(borrowed_.deadline)
                                                           : loan_->level);
    }
    if (level >= own_level() && policy() != Policy::Edf) {
        lent_ = Rank::none();
    } else if (level != lent_.level() && level < std::exchange(lent_, level).level()) {
        go_to_tail();
    }
}

void Borrower::go_to_tail() {
    if (!lent_.is_deadline() && !lent_.is_background()) {
        lent_ = Rank::from_key(lent_.level().key() | ++places_);
    }
}

// With no server of its own, it starts afresh each time. An edf waiter has only a deadline to lend.
void Borrower::renew(const Context& context) {
    if (loan_->level.is_deadline()) {
        borrowed_ = loan_->reservation != nullptr ? cbs::fresh(*loan_->reservation, context.now)
                                                  : ServerState{0_ns, loan_->level.deadline()};
    }
    settle_rank();
    context.emit({.kind = EventKind::Inherit,
                  .server = loan_->level.is_deadline() ? &borrowed_ : nullptr,
                  .other = &loan_->donor});
}

void Borrower::enforce(const Context& context) {
    if (has_borrowed_server() && borrowed_.budget <= 0_ns) {
        renew(context);
    }
    follow_throttle();
}

// A task that spins is in the kernel, so it does not poll its CPU clock.
Duration Borrower::tick() const {
    return party_.spin == Party::Spin::Going && platform_.tick == 0_ns ? platform_.spin_tick
                                                                       : platform_.tick;
}

Instant Borrower::run_limit(Instant now) const {
    const Instant empty_at = has_borrowed_server()
                                 ? cbs::next_tick(now + std::max(borrowed_.budget, 1_ns), tick())
                                 : Instant::never();
    const Instant own_limit = own_.run_limit(now);
    return earliest(
        overruns_to_a_tick() ? cbs::next_tick(std::max(own_limit, now + 1_ns), tick()) : own_limit,
        empty_at);
}

void Borrower::end_job(const Context& context, const Job& job) {
    own_.end_job(context, job);
    interactions_.end_job(party_, context);
}

void Borrower::wake(const Context& context) {
    own_.wake(context);
    go_to_tail();
    if (has_borrowed_server() &&
        inheritance::wake_up(borrowed_, *loan_->reservation, context.now) == Detail::Reset) {
        renew(context);
    }
    follow_throttle();
    interactions_.note_wake_or_block(party_, context);
}

void Borrower::block(const Context& context) {
    party_.needs_dispatch = false;
    interactions_.note_wake_or_block(party_, context);
    own_.block(context);
    enforce(context);
}

void Borrower::yield(const Context& context) {
    own_.yield(context);
    go_to_tail();
    borrowed_.budget = 0_ns;
    enforce(context);
}

void Borrower::charge(const Context& context, Duration time) {
    const Rank before = own_.rank();
    own_.charge(context, time);
    borrowed_.budget -= has_borrowed_server() ? time : 0_ns;
    if (policy() == Policy::RoundRobin && own_.rank() != before) {
        go_to_tail();
    }
}

void Borrower::review(const Context& context) {
    party_.poked_at = Instant::never();
    interactions_.settle_patron(party_, context);
    if (!overruns_to_a_tick() || is_tick(context.now) ||
        own_.run_limit(context.now) > context.now) {
        own_.review(context);
    }
    if (std::exchange(party_.is_stale, false)) {
        interactions_.work_out_inheritance(party_, context);
    }
    if (is_tick(context.now)) {
        enforce(context);
    }
    follow_throttle();
}

void Borrower::turned_away(const Context& context, CpuId cpu) {
    own_.turned_away(context, cpu);
    follow_throttle();
}

void Borrower::account(const Context& context) {
    own_.account(context);
    enforce(context);
}

void Borrower::migrate(const Context& context, CpuId cpu, Detail why) {
    own_.migrate(context, cpu, why);
    follow_throttle();
}

void Borrower::enter(const Context& context, CpuId cpu) {
    own_.enter(context, cpu);
    interactions_.note_on_cpu(party_, context);
}

// A spinning waiter that loses its CPU blocks. Until it has, it must not be given another.
void Borrower::leave(const Context& context, CpuId cpu) {
    own_.leave(context, cpu);
    enforce(context);
    interactions_.note_off_cpu(party_, context.now);
    set_throttled(is_throttled() || party_.spin == Party::Spin::GivenUp);
}

}  // namespace cbsim::engine
