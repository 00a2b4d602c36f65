// Semaphores, conditions and barriers wait as on a futex: by priority, with all deadline tasks
// equal, and then by arrival. A thread that is roused for a semaphore must still compete for it.

#include "cbsim/sim/engine/sync/interactions.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"

namespace cbsim::engine {
namespace {

// What an interaction comes back as. A late job is dropped at any step that has a length.
constexpr DrawnStep kGoOn{StepKind::Sleep, 0_ns};
constexpr DrawnStep kGetCpu{StepKind::Run, 0_ns};
constexpr DrawnStep kKeepCpu{StepKind::Run, kLongestDuration};
constexpr DrawnStep kBlock{StepKind::Wait, kLongestDuration};

}  // namespace

Interactions::Interactions(const Plan& plan, TimerQueue& timers, Outlets& outlets)
    : plan_{plan}, setup_{plan.setup}, timers_{timers}, outlets_{outlets}, chains_{plan.scenario} {
    for (const Resource& resource : setup_.resources) {
        shared_.push_back({&resource});
    }
}

void Interactions::enlist(Thread& thread, std::uint64_t& places) {
    threads_.push_back(&thread);
    std::vector<Chains::Link> followers = chains_.links_from(thread.id);
    if (!followers.empty() || interacts(*plan_.scenario.tasks[index_of(thread.id)].workload)) {
        thread.sync = &states_.emplace_back(SyncState{
            {thread, setup_.tasks[index_of(thread.id)].scheduling, places}, std::move(followers)});
        thread.lent.push_back(&thread.sync->inheritance);
    }
}

Visit Interactions::visit_of(Thread& thread, Instant now) {
    return {now, thread.id, thread.tick, thread.tally, outlets_, !outlets_.sinks.empty()};
}

DrawnStep Interactions::next_step(Thread& thread, const Visit& visit) {
    SyncState& own = *thread.sync;
    if (own.waiting == Waiting::GivingUp) {
        own.waiting = Waiting::Asleep;
        return kBlock;
    }
    if (std::exchange(own.needs_dispatch, false)) {
        own.needs_cpu = true;
        if (has_cpu(thread)) {
            own.is_paused = true;
            paused_.push_back(&thread);
            visit.ask_to_review(thread.id);
            return kKeepCpu;
        }
    }
    if (own.in_hand == nullptr && (has_cpu(thread) || !own.needs_cpu)) {
        own.needs_cpu = false;
        const DrawnStep step = thread.script->next_step(visit.now);
        if (!is_interaction(step.kind)) {
            own.needs_dispatch = step.kind == StepKind::Yield;
            return step;
        }
        own.in_hand = step.source;
    }
    if (!has_cpu(thread)) {
        return thread.script->is_late(visit.now) ? kKeepCpu : kGetCpu;
    }
    own.needs_cpu = false;
    const std::optional<Instant> roused_at = own.roused_at;
    if (!attempt(thread, *own.in_hand, visit)) {
        return own.waiting == Waiting::Asleep ? kBlock : kKeepCpu;
    }
    if (roused_at && own.in_hand->kind != StepKind::Lock) {
        thread.script->note_woken(*roused_at);
    }
    if (const auto lock = std::exchange(own.in_hand, nullptr)->lock) {
        own.relock.resource = *lock;
        own.in_hand = &own.relock;
    }
    return kGoOn;
}

bool Interactions::attempt(Thread& thread, const Step& step, const Visit& visit) {
    count_step(thread, visit.now);
    SyncState& own = *thread.sync;
    const bool was_roused = std::exchange(own.roused_at, std::nullopt).has_value();
    own.wanted = step.resource;
    bool is_over = true;
    if (step.kind == StepKind::Lock) {
        is_over = lock(thread, step.resource, visit);
        shared(step.resource).is_contended |= was_roused || !is_over;
    } else if (step.kind == StepKind::Unlock) {
        unlock(thread, step.resource, visit);
    } else if (step.kind == StepKind::Wait) {
        is_over = take(thread, step.resource, visit);
    } else if (only_gives(step.kind)) {
        give(thread, step, visit);
    } else if (!was_roused) {
        is_over = step.kind == StepKind::Await ? await(thread, step, visit)
                                               : pass_barrier(thread, step.resource, visit);
    }
    if (is_over) {
        own.wanted.reset();
    }
    own.waiting_since = visit.now;
    return is_over;
}

bool Interactions::take(Thread& thread, ResourceId id, const Visit& visit) {
    const bool has_one = shared(id).count > 0;
    visit.emit({.kind = has_one ? EventKind::Acquire : EventKind::Await, .resource = &id});
    if (has_one) {
        --shared(id).count;
    } else {
        enqueue(thread, id);
    }
    return has_one;
}

bool Interactions::await(Thread& thread, const Step& step, const Visit& visit) {
    if (step.lock) {
        unlock(thread, *step.lock, visit);
    }
    visit.emit({.kind = EventKind::Await, .resource = &step.resource});
    enqueue(thread, step.resource);
    return false;
}

bool Interactions::pass_barrier(Thread& thread, ResourceId id, const Visit& visit) {
    const Step step{.kind = StepKind::Barrier, .resource = id};
    if (shared(id).waiters.size() + 1 < shared(id).resource->users) {
        return await(thread, step, visit);
    }
    give(thread, step, visit);
    return true;
}

void Interactions::give(Thread& thread, const Step& step, const Visit& visit) {
    visit.emit({.kind = EventKind::Give, .resource = &step.resource});
    Shared& given = shared(step.resource);
    given.count += step.kind == StepKind::Post ? 1 : 0;
    const bool rouses_all = step.kind == StepKind::Broadcast || step.kind == StepKind::Barrier;
    do {
        rouse_first(thread, step.resource, visit);
    } while (rouses_all && !given.waiters.empty());
}

void Interactions::enqueue(Thread& thread, ResourceId id) {
    const Rank own = thread.own->rank().level();
    const Rank futex = own.is_deadline() || shared(id).lends() ? Rank{} : own;
    thread.sync->place = {shared(id).inherits() ? thread.sync->inheritance.level() : futex,
                          ++arrivals_};
    shared(id).waiters.emplace(*thread.sync->place, &thread);
}

void Interactions::dequeue(Thread& thread) {
    SyncState& own = *thread.sync;
    if (own.place) {
        shared(*own.wanted).waiters.erase(*std::exchange(own.place, std::nullopt));
    }
    own.closes_cycle = false;
}

void Interactions::rouse_first(Thread& by, ResourceId id, const Visit& visit) {
    Thread* first = shared(id).first();
    if (first == nullptr || first->sync->roused_at) {
        return;
    }
    by.sync->needs_dispatch = true;
    if (!shared(id).inherits()) {
        dequeue(*first);
    }
    rouse(*first, id, visit);
}

void Interactions::rouse(Thread& waiter, ResourceId id, const Visit& visit) {
    SyncState& its = *waiter.sync;
    if (its.roused_at) {
        return;
    }
    visit.emit({.kind = EventKind::Rouse, .resource = &id, .other = &waiter.id});
    its.roused_at = visit.now;
    its.closes_cycle = false;
    if (its.waiting != Waiting::Asleep) {
        set_waiting(waiter, Waiting::Asleep);
        cut_short(waiter, visit.now);
    } else {
        waiter.wake_at = visit.now;
        notify(waiter, visit.now);
    }
}

void Interactions::withdraw(Thread& thread, const Visit& visit) {
    SyncState& own = *thread.sync;
    find_host(thread, visit);
    notify_last_owner(thread, visit.now);
    set_waiting(thread, Waiting::Asleep);
    own.in_hand = nullptr;
    own.is_paused = own.needs_cpu = false;
    own.roused_at.reset();
    if (own.wanted) {
        const ResourceId id = *own.wanted;
        Shared& wanted = shared(id);
        Thread* old_first = wanted.first();
        dequeue(thread);
        own.wanted.reset();
        wanted.is_contended = true;
        note_new_first(wanted, old_first, visit.now);
        // It may have been roused for what is now left for the next.
        if (wanted.count > 0 ||
            (wanted.resource->kind == ResourceKind::Lock && wanted.owner == nullptr)) {
            rouse_first(thread, id, visit);
        }
    }
    while (!own.held.empty()) {
        unlock(thread, own.held.back(), visit);
    }
}

void Interactions::hand_on(Thread& thread, const Visit& visit) {
    const Token token{visit.now, thread.script->origin()};
    if (is_chained(setup_.tasks[index_of(thread.id)])) {
        visit.emit({.kind = EventKind::Deliver, .origin = token.origin});
    }
    if (visit.now >= Instant{setup_.duration}) {
        return;
    }
    for (const Chains::Link& link : thread.sync->followers) {
        Thread& follower = *threads_[index_of(link.follower)];
        const std::uint64_t released = link.inbox->released();
        if (!link.inbox->offer(link.source, token)) {
            visit_of(follower, visit.now).emit({.kind = EventKind::Overflow, .other = &thread.id});
        } else if (link.inbox->released() > released) {
            visit.emit({.kind = EventKind::Rouse, .other = &link.follower});
            follower.wake_at = follower.awake || follower.has_job ? follower.wake_at : visit.now;
            thread.sync->needs_dispatch = true;
            notify(follower, visit.now);
        }
    }
}

void Interactions::before_review(Thread& thread, const Visit& visit) {
    thread.sync->is_notified = thread.is_leaving = false;
    find_host(thread, visit);
}

void Interactions::end_pauses(Instant now) {
    for (Thread* thread : paused_) {
        if (std::exchange(thread->sync->is_paused, false)) {
            cut_short(*thread, now);
        }
    }
    paused_.clear();
}

void Interactions::cut_short(Thread& thread, Instant now) {
    count_work(thread, now);
    thread.left = kNoWork;
    notify(thread, now);
}

void Interactions::notify(Thread& thread, Instant now) {
    thread.sync->is_notified = true;
    timers_.set_now(thread.timer, now);
}

std::optional<Deadlock> Interactions::stall() const {
    std::map<TaskId, ResourceId> stuck;
    for (const Thread* thread : threads_) {
        if (const SyncState* its = thread->sync; its != nullptr && its->place && !its->roused_at &&
                                                 setup_.platform.late_jobs == LateJobs::Run) {
            stuck.emplace(thread->id, *its->wanted);
        }
    }
    const auto users = users_of_resources(plan_.scenario);
    const auto may_be_woken = [&](ResourceId id) {
        const Thread* owner = shared_[index_of(id)].owner;
        const auto is_stuck = [&](TaskId task) { return stuck.contains(task); };
        return owner != nullptr ? !is_stuck(owner->id)
                                : !std::ranges::all_of(users[index_of(id)], is_stuck);
    };
    while (std::erase_if(stuck, [&](const auto& wait) { return may_be_woken(wait.second); }) > 0) {
    }
    Deadlock found;
    for (const auto& [task, resource] : stuck) {
        found.at = std::max(found.at, threads_[index_of(task)]->sync->waiting_since);
        found.cycle.push_back({task, resource});
    }
    return stuck.empty() || deadlock_ ? std::nullopt : std::optional{found};
}

void Interactions::count_step(const Thread& thread, Instant now) {
    // Only phases can loop in no time.
    if (!setup_.tasks[index_of(thread.id)].self_paced) {
        return;
    }
    const std::size_t most_at_once = 100'000 + 100 * states_.size();
    steps_then_ = std::exchange(last_step_at_, now) == now ? steps_then_ + 1 : 0;
    if (steps_then_ > most_at_once) {
        throw InputError{"task " + in_quotes(setup_.tasks[index_of(thread.id)].name) +
                         " loops without end at " + to_string(now) +
                         ", as none of its steps takes time; give it a run or a sleep"};
    }
}

}  // namespace cbsim::engine
