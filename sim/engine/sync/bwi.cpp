// Bandwidth inheritance (Lamastra, Lipari and Abeni, 2001; on several CPUs, Faggioli, Lipari and
// Cucinotta, 2010). While a lock's owner is awake its waiters stay awake too, and each is scheduled
// and charged as ever. An owner with no CPU of its own becomes the current thread on a waiter's,
// whose context stays that CPU's donor.

#include "cbsim/sim/engine/sync/interactions.hpp"

namespace cbsim::engine {

void Interactions::lend(Thread& waiter, const Visit& visit) {
    if (!waiter.sync->closes_cycle && shared(*waiter.sync->wanted).owner->awake) {
        set_waiting(waiter, Waiting::Lending);
        find_host(waiter, visit);
        notify_last_owner(waiter, visit.now);
    }
}

// The lock is never free while one waits, so that those behind always have an owner to serve.
void Interactions::hand_over(Thread& thread, ResourceId id, const Visit& visit) {
    if (Thread* next = shared(id).first()) {
        rouse(*next, id, visit);
        dequeue(*next);
        acquire(*next, id, visit_of(*next, visit.now));
        follow_owner(*next, visit_of(*next, visit.now));
        notify(*next, visit.now);
        thread.sync->needs_dispatch = true;
    }
    find_host(thread, visit);
}

void Interactions::follow_owner(Thread& owner, const Visit& visit) {
    for (const ResourceId id : owner.sync->held) {
        for (const auto& [place, waiter] : shared(id).lenders()) {
            const bool lends = waiter->sync->waiting == Waiting::Lending;
            if (owner.awake && !lends && !waiter->sync->closes_cycle) {
                rouse(*waiter, id, visit);
            } else if (!owner.awake && lends) {
                set_waiting(*waiter, Waiting::GivingUp);
                cut_short(*waiter, visit.now);
            }
        }
    }
}

void Interactions::note_wake_or_block(Thread& thread, const Visit& visit) {
    thread.sync->needs_dispatch &= thread.awake;
    follow_owner(thread, visit);
    find_host(thread, visit);
}

void Interactions::note_on_cpu(Thread& thread, const Visit& visit) {
    find_host(thread, visit);
    if (thread.sync->waiting == Waiting::Lending) {
        notify_last_owner(thread, visit.now);
    }
}

// NOLINTNEXTLINE(misc-no-recursion): a wait that would close a cycle does not lend.
const Thread* Interactions::running_lender(const Thread& owner) {
    for (const ResourceId id : owner.sync->held) {
        for (const auto& [place, waiter] : shared(id).lenders()) {
            if (waiter->sync->waiting != Waiting::Lending) {
                continue;
            }
            if (const Thread* found = waiter->cpu != nullptr ? waiter : running_lender(*waiter)) {
                return found;
            }
        }
    }
    return nullptr;
}

void Interactions::notify_last_owner(Thread& thread, Instant now) {
    Thread* last = &thread;
    while (last->sync->waiting == Waiting::Lending) {
        last = shared(*last->sync->wanted).owner;
    }
    if (last != &thread || running_lender(thread) != nullptr) {
        notify(*last, now);
    }
}

bool Interactions::waits_under_bwi(const Thread& thread) const {
    const auto& wanted = thread.sync->wanted;
    return wanted && setup_.resources[index_of(*wanted)].protocol == Protocol::Bwi;
}

bool Interactions::count_work(Thread& thread, Instant now) {
    Cpu* cpu = thread.cpu != nullptr ? thread.cpu : thread.sync->host_cpu;
    if (cpu != nullptr && cpu->current == &thread) {
        cpu->work_beside_interrupts(thread, now);
    }
    return cpu != nullptr && thread.left == kNoWork;
}

Instant Interactions::next_event(const Thread& thread, Instant now) {
    const Cpu* cpu = thread.sync->host_cpu;
    if (thread.sync->is_notified) {
        return now;
    }
    return cpu != nullptr && cpu->current == &thread ? cpu->end_beside_interrupts(thread)
                                                     : Instant::never();
}

// Each move to another host costs the thread a switch.
void Interactions::find_host(Thread& thread, const Visit& visit) {
    SyncState& own = *thread.sync;
    const bool wants_cpu = thread.awake && thread.cpu == nullptr && own.waiting != Waiting::Lending;
    const Thread* host = wants_cpu ? running_lender(thread) : nullptr;
    Cpu* cpu = host != nullptr ? host->cpu : nullptr;
    const bool moves = host != own.host || cpu != own.host_cpu;
    if (moves && own.host != nullptr) {
        if (Cpu& old = *own.host_cpu; old.current == &thread) {
            old.switch_to(*old.occupant, visit.now);
        }
        thread.stopped_at = visit.now;
        visit.emit({.kind = EventKind::Repay, .other = &own.host->id});
    }
    own.host = host;
    own.host_cpu = cpu;
    if (cpu == nullptr) {
        return;
    }
    cpu->switch_to(thread, visit.now);
    if (moves) {
        Cpu::resume_spin(thread, visit.now);
        const bool pays = own.waiting != Waiting::GivingUp;
        thread.left = thread.left + Work::at_full_speed(pays ? setup_.platform.switch_cost : 0_ns);
        visit.emit({.kind = EventKind::Borrow, .cpu = cpu->id, .other = &host->id});
    }
}

}  // namespace cbsim::engine
