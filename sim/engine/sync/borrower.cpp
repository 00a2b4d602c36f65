#include "cbsim/sim/engine/sync/borrower.hpp"

#include "cbsim/sim/engine/classes/fixed_priority.hpp"

namespace cbsim::engine {

// A fifo task's own class may rank it at a ceiling, so that class is not asked.
Rank Borrower::own_level() const {
    return is_ordered_by_deadline(policy())
               ? own_.rank().level()
               : Rank::by_priority(has_priority(policy()) ? party_.scheduling->priority : 0, 0);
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

void Borrower::show_ceilings() { dynamic_cast<FixedPriority&>(own_).follow(lent_); }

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

}  // namespace cbsim::engine
