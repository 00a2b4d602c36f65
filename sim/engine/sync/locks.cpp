// A lock without inheritance is a futex, as a semaphore is. One with it is Linux's rt_mutex
// (kernel/locking/rtmutex.c): waiters queue by level, and the first stays in the queue until it
// has run and taken the lock. Until then only a more urgent task can take it instead.

#include "cbsim/sim/engine/sync/borrower.hpp"
#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

bool Interactions::lock(Party& party, ResourceId id, const Context& context) {
    Shared& wanted = shared(id);
    if (wanted.holder == &party) {
        return true;
    }
    const Party* first = wanted.inherits() ? wanted.first() : nullptr;
    if (wanted.holder != nullptr ||
        (first != nullptr && first != &party && party.borrower->level() >= first->place->first)) {
        wait_for_lock(party, id, context);
        return false;
    }
    dequeue(party);
    acquire(party, id, context);
    // At a ceiling it may have come before waiters that outrank it once it leaves that.
    if (wanted.inherits() && !wanted.waiters.empty() && party.borrower->is_at_ceiling()) {
        work_out_inheritance(party, context);
    }
    return true;
}

void Interactions::acquire(Party& party, ResourceId id, const Context& context) {
    shared(id).holder = &party;
    party.held.push_back(id);
    context.emit({.kind = EventKind::Acquire, .resource = &id});
    if (shared(id).has_ceiling()) {
        follow_ceilings(party, shared(id));
    }
}

// On Linux the first waiter spins for as long as the holder runs (rtmutex_spin_on_owner).
void Interactions::wait_for_lock(Party& party, ResourceId id, const Context& context) {
    Shared& wanted = shared(id);
    Party* holder = wanted.holder;
    if (holder != nullptr) {
        holder->wrap();
    }
    context.emit({.kind = EventKind::Await,
                  .resource = &id,
                  .other = holder != nullptr ? &holder->entity->id : nullptr});
    Party* old_first = wanted.first();
    if (!party.place) {
        enqueue(party, id);
    }
    look_for_deadlock(party, context);
    note_new_first(wanted, old_first, context.now);
    if (wanted.inherits() && setup_.platform.rules == Rules::Linux && wanted.first() == &party &&
        holder != nullptr && holder->has_cpu()) {
        party.spin = Party::Spin::Going;
    } else if (wanted.lends()) {
        lend(party, context);
    }
}

void Interactions::unlock(Party& party, ResourceId id, const Context& context) {
    Shared& released = shared(id);
    // A dropped job has released it already.
    if (released.holder != &party) {
        return;
    }
    released.holder = nullptr;
    std::erase(party.held, id);
    context.emit({.kind = EventKind::Give, .resource = &id});
    if (released.has_ceiling()) {
        follow_ceilings(party, released);
    }
    if (released.inherits() && !released.waiters.empty()) {
        party.needs_dispatch = true;
        work_out_inheritance(party, context);
    }
    const bool was_contended = std::exchange(released.is_contended, false);
    if (released.lends()) {
        hand_over(party, id, context);
    } else if (was_contended || released.inherits()) {
        rouse_first(party, id, context);
    }
}

void Interactions::note_new_first(Shared& lock, Party* old_first, Instant now) {
    if (!lock.inherits() || lock.first() == old_first) {
        return;
    }
    give_up_spinning(old_first, now);
    if (lock.holder != nullptr) {
        lock.holder->is_stale = true;
        poke(*lock.holder, now);
    }
}

// If its level changes while it waits for another such lock, that one's holder inherits in turn
// (rt_mutex_adjust_prio_chain).
void Interactions::work_out_inheritance(Party& party, const Context& context) {
    home_ = party.entity->domain;
    const Party* donor = nullptr;
    for (const ResourceId id : party.held) {
        const Party* first = shared(id).inherits() ? shared(id).first() : nullptr;
        if (first != nullptr && !first->closes_cycle &&
            (donor == nullptr || *first->place < *donor->place)) {
            donor = first;
        }
    }
    party.borrower->inherit(context, donor);
    if (!party.place || !shared(*party.wanted).inherits() || party.closes_cycle ||
        party.place->first == party.borrower->level()) {
        return;
    }
    const ResourceId id = *party.wanted;
    Party* old_first = shared(id).first();
    dequeue(party);
    enqueue(party, id);
    const bool stays_first = old_first == &party && shared(id).first() == &party;
    note_new_first(shared(id), stays_first ? nullptr : old_first, context.now);
    if (shared(id).holder == nullptr) {
        rouse_first(party, id, context);
    }
}

void Interactions::follow_ceilings(Party& party, const Shared& lock) {
    int highest = 0;
    for (const ResourceId id : party.held) {
        highest = std::max(highest, shared(id).resource->ceiling);
    }
    party.borrower->set_ceiling(highest);
    party.needs_dispatch |= lock.holder != &party;
}

void Interactions::look_for_deadlock(Party& party, const Context& context) {
    const auto holder_for = [&](const Party* waiter) {
        return waiter->place && !waiter->closes_cycle ? shared(*waiter->wanted).holder : nullptr;
    };
    const Party* next = holder_for(&party);
    while (next != nullptr && next != &party) {
        next = holder_for(next);
    }
    if (next == nullptr) {
        return;
    }
    if (!deadlock_) {
        deadlock_ = {context.now, {}};
        do {
            deadlock_->cycle.push_back({next->id(), *next->wanted});
        } while ((next = holder_for(next)) != &party);
    }
    party.closes_cycle = true;
    context.emit({.kind = EventKind::Deadlock, .resource = &*party.wanted});
}

void Interactions::note_off_cpu(Party& party, Instant now) {
    home_ = party.entity->domain;
    poke_borrower(party, now);
    give_up_spinning(&party, now);
    for (const ResourceId id : party.held) {
        give_up_spinning(shared(id).first(), now);
    }
}

void Interactions::give_up_spinning(Party* party, Instant now) {
    if (party != nullptr && party->spin == Party::Spin::Going) {
        party->spin = Party::Spin::GivenUp;
        cut_short(*party, now);
    }
}

}  // namespace cbsim::engine
