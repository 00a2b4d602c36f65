// Bandwidth inheritance (Lamastra, Lipari and Abeni, 2001; on several CPUs, Faggioli, Lipari and
// Cucinotta, 2010). While a lock's holder is awake its waiters stay awake too, and each is
// scheduled and charged as ever. A holder with no CPU of its own works on one of theirs.

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

void Interactions::lend(Party& party, const Context& context) {
    if (!party.closes_cycle && shared(*party.wanted).holder->entity->state.awake) {
        party.spin = Party::Spin::Lending;
        settle_patron(party, context);
        poke_borrower(party, context.now);
    }
}

// The lock is never free while one waits, so that those behind always have a holder to serve.
void Interactions::hand_over(Party& party, ResourceId id, const Context& context) {
    if (Party* next = shared(id).first()) {
        rouse(*next, id, context);
        dequeue(*next);
        acquire(*next, id, context_of(*next, context.now));
        follow_holder(*next, context_of(*next, context.now));
        poke(*next, context.now);
        party.needs_dispatch = true;
    }
    settle_patron(party, context);
}

void Interactions::follow_holder(Party& holder, const Context& context) {
    for (const ResourceId id : holder.held) {
        for (const auto& [place, waiter] : shared(id).lenders()) {
            const bool lends = waiter->spin == Party::Spin::Lending;
            if (holder.entity->state.awake && !lends && !waiter->closes_cycle) {
                rouse(*waiter, id, context);
            } else if (!holder.entity->state.awake && lends) {
                waiter->spin = Party::Spin::GivenUp;
                cut_short(*waiter, context.now);
            }
        }
    }
}

void Interactions::note_wake_or_block(Party& party, const Context& context) {
    home_ = party.entity->domain;
    follow_holder(party, context);
    settle_patron(party, context);
}

// NOLINTNEXTLINE(misc-no-recursion): a wait that would close a cycle does not lend.
const Party* Interactions::running_lender(const Party& holder) {
    for (const ResourceId id : holder.held) {
        for (const auto& [place, waiter] : shared(id).lenders()) {
            if (waiter->spin != Party::Spin::Lending) {
                continue;
            }
            if (const Party* found =
                    waiter->entity->cpu != nullptr ? waiter : running_lender(*waiter)) {
                return found;
            }
        }
    }
    return nullptr;
}

void Interactions::poke_borrower(Party& party, Instant now) {
    Party* last = &party;
    while (last->spin == Party::Spin::Lending) {
        last = shared(*last->wanted).holder;
    }
    if (last != &party || running_lender(party) != nullptr) {
        poke(*last, now);
    }
}

void Interactions::note_on_cpu(Party& party, const Context& context) {
    home_ = party.entity->domain;
    settle_patron(party, context);
    if (party.spin == Party::Spin::Lending) {
        poke_borrower(party, context.now);
    }
}

void Interactions::settle_patron(Party& party, const Context& context) {
    Entity& entity = *party.entity;
    if (party.patron != nullptr) {
        entity.state.remaining -= context.now - std::exchange(entity.charged_to, context.now);
    }
    const bool wants_cpu =
        entity.state.awake && entity.cpu == nullptr && party.spin != Party::Spin::Lending;
    const Party* patron = wants_cpu ? running_lender(party) : nullptr;
    const Cpu* cpu = patron != nullptr ? patron->entity->cpu : nullptr;
    if (patron == party.patron && cpu == party.borrowed_cpu) {
        return;
    }
    if (party.patron != nullptr) {
        context.emit({.kind = EventKind::Repay, .other = &party.patron->entity->id});
    }
    party.patron = patron;
    party.borrowed_cpu = cpu;
    if (patron != nullptr) {
        entity.state.resume(std::exchange(entity.charged_to, context.now), context.now);
        entity.state.add_work(party.spin == Party::Spin::GivenUp ? 0_ns
                                                                 : setup_.platform.switch_cost);
        context.emit({.kind = EventKind::Borrow, .cpu = cpu->id, .other = &patron->entity->id});
    }
}

}  // namespace cbsim::engine
