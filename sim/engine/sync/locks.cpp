// A lock without inheritance is a futex, as a semaphore is. One with it is Linux's rt_mutex
// (kernel/locking/rtmutex.c): waiters queue by level, and the first stays in the queue until it
// has run and taken the lock. Until then only a more urgent thread can take it instead.

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

bool Interactions::lock(Thread& thread, ResourceId id, const Visit& visit) {
    Shared& wanted = shared(id);
    if (wanted.owner == &thread) {
        return true;
    }
    const Inheritance& own = thread.sync->inheritance;
    const Thread* first = wanted.inherits() ? wanted.first() : nullptr;
    if (wanted.owner != nullptr ||
        (first != nullptr && first != &thread && own.level() >= first->sync->place->first)) {
        wait_for_lock(thread, id, visit);
        return false;
    }
    dequeue(thread);
    acquire(thread, id, visit);
    // At a ceiling it may have come before waiters that outrank it once it leaves that.
    if (wanted.inherits() && !wanted.waiters.empty() && own.is_at_ceiling()) {
        work_out_inheritance(thread, visit);
    }
    return true;
}

void Interactions::acquire(Thread& thread, ResourceId id, const Visit& visit) {
    shared(id).owner = &thread;
    thread.sync->held.push_back(id);
    visit.emit({.kind = EventKind::Acquire, .resource = &id});
    if (shared(id).has_ceiling()) {
        follow_ceilings(thread);
    }
}

// On Linux the first waiter spins for as long as the owner runs (rtmutex_spin_on_owner).
void Interactions::wait_for_lock(Thread& thread, ResourceId id, const Visit& visit) {
    Shared& wanted = shared(id);
    const Thread* owner = wanted.owner;
    visit.emit({.kind = EventKind::Await,
                .resource = &id,
                .other = owner != nullptr ? &owner->id : nullptr});
    Thread* old_first = wanted.first();
    if (!thread.sync->place) {
        enqueue(thread, id);
    }
    look_for_deadlock(thread, visit);
    note_new_first(wanted, old_first, visit.now);
    if (wanted.inherits() && setup_.platform.rules == Rules::Linux && wanted.first() == &thread &&
        owner != nullptr && has_cpu(*owner)) {
        set_waiting(thread, Waiting::Spinning);
    } else if (wanted.lends()) {
        lend(thread, visit);
    }
}

// A thread that spins is in the kernel, so it does not poll its CPU clock for exact accounting.
void Interactions::set_waiting(Thread& thread, Waiting how) const {
    const Platform& platform = setup_.platform;
    thread.sync->waiting = how;
    thread.tick =
        how == Waiting::Spinning && platform.tick == 0_ns ? platform.spin_tick : platform.tick;
}

void Interactions::unlock(Thread& thread, ResourceId id, const Visit& visit) {
    Shared& released = shared(id);
    // A phase can unlock after its job's end, and a dropped job has released the lock already.
    if (released.owner != &thread) {
        return;
    }
    released.owner = nullptr;
    std::erase(thread.sync->held, id);
    visit.emit({.kind = EventKind::Give, .resource = &id});
    if (released.has_ceiling()) {
        thread.sync->needs_dispatch = true;
        follow_ceilings(thread);
    }
    if (released.inherits() && !released.waiters.empty()) {
        thread.sync->needs_dispatch = true;
        work_out_inheritance(thread, visit);
    }
    const bool was_contended = std::exchange(released.is_contended, false);
    if (released.lends()) {
        hand_over(thread, id, visit);
    } else if (was_contended || released.inherits()) {
        rouse_first(thread, id, visit);
    }
}

void Interactions::note_new_first(Shared& lock, Thread* old_first, Instant now) {
    if (!lock.inherits() || lock.first() == old_first) {
        return;
    }
    give_up_spinning(old_first, now);
    if (lock.owner != nullptr) {
        lock.owner->sync->inheritance.is_stale = true;
        notify(*lock.owner, now);
    }
}

// If its level changes while it waits for another such lock, that one's owner inherits in turn
// (rt_mutex_adjust_prio_chain).
void Interactions::work_out_inheritance(Thread& thread, const Visit& visit) {
    SyncState& own = *thread.sync;
    const SyncState* most_urgent = nullptr;
    for (const ResourceId id : own.held) {
        const Thread* first = shared(id).inherits() ? shared(id).first() : nullptr;
        if (first != nullptr && !first->sync->closes_cycle &&
            (most_urgent == nullptr || *first->sync->place < *most_urgent->place)) {
            most_urgent = first->sync;
        }
    }
    own.inheritance.inherit_from(most_urgent != nullptr ? &most_urgent->inheritance : nullptr,
                                 visit);
    if (!own.place || !shared(*own.wanted).inherits() || own.closes_cycle ||
        own.place->first == own.inheritance.level()) {
        return;
    }
    const ResourceId id = *own.wanted;
    Thread* old_first = shared(id).first();
    dequeue(thread);
    enqueue(thread, id);
    const bool stays_first = old_first == &thread && shared(id).first() == &thread;
    note_new_first(shared(id), stays_first ? nullptr : old_first, visit.now);
    if (shared(id).owner == nullptr) {
        rouse_first(thread, id, visit);
    }
}

void Interactions::follow_ceilings(Thread& thread) {
    int highest = 0;
    for (const ResourceId id : thread.sync->held) {
        highest = std::max(highest, shared(id).resource->ceiling);
    }
    thread.sync->inheritance.set_ceiling(highest);
}

void Interactions::look_for_deadlock(Thread& thread, const Visit& visit) {
    const auto owner_for = [&](const Thread* waiter) {
        const SyncState& its = *waiter->sync;
        return its.place && !its.closes_cycle ? shared(*its.wanted).owner : nullptr;
    };
    const Thread* next = owner_for(&thread);
    while (next != nullptr && next != &thread) {
        next = owner_for(next);
    }
    if (next == nullptr) {
        return;
    }
    if (!deadlock_) {
        deadlock_ = {visit.now, {}};
        do {
            deadlock_->cycle.push_back({next->id, *next->sync->wanted});
        } while ((next = owner_for(next)) != &thread);
    }
    thread.sync->closes_cycle = true;
    visit.emit({.kind = EventKind::Deadlock, .resource = &*thread.sync->wanted});
}

void Interactions::note_off_cpu(Thread& thread, Instant now) {
    notify_last_owner(thread, now);
    give_up_spinning(&thread, now);
    for (const ResourceId id : thread.sync->held) {
        give_up_spinning(shared(id).first(), now);
    }
    thread.is_leaving = thread.sync->waiting == Waiting::GivingUp;
}

void Interactions::give_up_spinning(Thread* thread, Instant now) {
    if (thread != nullptr && thread->sync->waiting == Waiting::Spinning) {
        set_waiting(*thread, Waiting::GivingUp);
        cut_short(*thread, now);
    }
}

}  // namespace cbsim::engine
