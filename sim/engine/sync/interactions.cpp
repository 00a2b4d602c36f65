// Semaphores, conditions and barriers wait as on a futex: by priority, with all deadline tasks
// equal, and then by arrival. A task that is roused for a semaphore must still compete for it.

#include "cbsim/sim/engine/sync/interactions.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/engine/sync/borrower.hpp"
#include "cbsim/sim/engine/sync/participant.hpp"

namespace cbsim::engine {

Interactions::Interactions(const Plan& plan, EventQueue& events, Outlets& outlets)
    : setup_{plan.setup},
      events_{events},
      outlets_{outlets},
      chains_{plan.scenario},
      by_task_(plan.setup.tasks.size()) {
    for (const Resource& resource : setup_.resources) {
        shared_.push_back({&resource});
    }
}

void Interactions::enlist(Entity& entity, const Task& task, std::uint64_t& places) {
    std::vector<Chains::Link> followers = chains_.links_from(entity.id);
    if (followers.empty() && !interacts(*task.workload)) {
        return;
    }
    const bool is_in_chain = !followers.empty() || !task.workload->after.empty();
    Party& party = parties_[entity.id] = {&entity,
                                          nullptr,
                                          nullptr,
                                          &setup_.tasks[index_of(entity.id)].scheduling,
                                          std::move(followers),
                                          is_in_chain};
    const bool has_ceilings =
        std::ranges::any_of(interactions_of(*task.workload), [&](const Step* step) {
            return is_locking(step->kind) && shared(step->resource).has_ceiling();
        });
    // Only a Borrower requeues a task at its ceiling, which it must after a sleep or a slice.
    const auto needs_wrapper = [&](const Step& step) {
        return !is_locking(step.kind) &&
               (has_ceilings ? step.kind != StepKind::Run
                             : step.kind == StepKind::Yield || is_interaction(step.kind));
    };
    const auto can_do_without = [&](const Body* body) {
        return std::ranges::none_of(*body, needs_wrapper);
    };
    entity.may_unwrap = outlets_.sinks.empty() && entity.script.is_usual() && !is_in_chain &&
                        std::ranges::all_of(bodies_of(*task.workload), can_do_without) &&
                        (!has_ceilings || party.scheduling->policy == Policy::Fifo);
    auto borrower =
        std::make_unique<Borrower>(*entity.policy, party, *this, setup_.platform, places);
    if (entity.may_unwrap && has_ceilings) {
        borrower->show_ceilings();
    }
    auto script = std::make_unique<Participant>(entity.script, party, *this);
    party.borrower = borrower.get();
    party.script = script.get();
    party.spare_class = std::move(borrower);
    party.spare_script = std::move(script);
    by_task_[index_of(entity.id)] = &party;
    party.wrap();
}

void Party::wrap() {
    if (!is_wrapped) {
        swap_spares();
        borrower->follow_throttle();
    }
}

void Interactions::unwrap_if_alone(Party& party) const {
    if (party.script->is_between_interactions() && !party.borrower->borrows() &&
        !party.needs_dispatch && !party.is_stale && party.poked_at == Instant::never() &&
        !is_entangled(party)) {
        party.swap_spares();
    }
}

Context Interactions::context_of(const Party& party, Instant now) {
    return {now, party.id(), party.entity->tally, outlets_, !outlets_.sinks.empty()};
}

bool Interactions::attempt(Party& party, const Step& step, Instant now) {
    home_ = party.entity->domain;
    count_step(party, now);
    const Context context = context_of(party, now);
    const bool was_roused = std::exchange(party.roused_at, std::nullopt).has_value();
    party.wanted = step.resource;
    bool is_over = true;
    if (step.kind == StepKind::Lock) {
        is_over = lock(party, step.resource, context);
        shared(step.resource).is_contended |= was_roused || !is_over;
    } else if (step.kind == StepKind::Unlock) {
        unlock(party, step.resource, context);
    } else if (step.kind == StepKind::Wait) {
        is_over = take(party, step.resource, context);
    } else if (only_gives(step.kind)) {
        give(party, step, context);
    } else if (!was_roused) {
        is_over = step.kind == StepKind::Await ? await(party, step, context)
                                               : pass_barrier(party, step.resource, context);
    }
    if (is_over) {
        party.wanted.reset();
    }
    party.waiting_since = now;
    return is_over;
}

bool Interactions::take(Party& party, ResourceId id, const Context& context) {
    const bool has_one = shared(id).count > 0;
    context.emit({.kind = has_one ? EventKind::Acquire : EventKind::Await, .resource = &id});
    if (has_one) {
        --shared(id).count;
    } else {
        enqueue(party, id);
    }
    return has_one;
}

bool Interactions::await(Party& party, const Step& step, const Context& context) {
    if (step.lock) {
        unlock(party, *step.lock, context);
    }
    context.emit({.kind = EventKind::Await, .resource = &step.resource});
    enqueue(party, step.resource);
    return false;
}

bool Interactions::pass_barrier(Party& party, ResourceId id, const Context& context) {
    const Step step{.kind = StepKind::Barrier, .resource = id};
    if (shared(id).waiters.size() + 1 < shared(id).resource->users) {
        return await(party, step, context);
    }
    give(party, step, context);
    return true;
}

void Interactions::give(Party& party, const Step& step, const Context& context) {
    context.emit({.kind = EventKind::Give, .resource = &step.resource});
    Shared& given = shared(step.resource);
    given.count += step.kind == StepKind::Post ? 1 : 0;
    const bool rouses_all = step.kind == StepKind::Broadcast || step.kind == StepKind::Barrier;
    do {
        rouse_first(party, step.resource, context);
    } while (rouses_all && !given.waiters.empty());
}

void Interactions::enqueue(Party& party, ResourceId id) {
    Rank level = is_ordered_by_deadline(party.scheduling->policy) || shared(id).lends()
                     ? Rank{}
                     : Rank::by_priority(party.scheduling->priority, 0);
    if (shared(id).inherits()) {
        level = party.borrower->level();
    }
    party.place = {level, ++arrivals_};
    shared(id).waiters.emplace(*party.place, &party);
}

void Interactions::dequeue(Party& party) {
    if (party.place) {
        shared(*party.wanted).waiters.erase(*std::exchange(party.place, std::nullopt));
    }
    party.closes_cycle = false;
}

void Interactions::rouse_first(Party& by, ResourceId id, const Context& context) {
    Party* first = shared(id).first();
    if (first == nullptr || first->roused_at) {
        return;
    }
    by.needs_dispatch = true;
    if (!shared(id).inherits()) {
        dequeue(*first);
    }
    rouse(*first, id, context);
}

void Interactions::rouse(Party& waiter, ResourceId id, const Context& context) {
    if (waiter.roused_at) {
        return;
    }
    context.emit({.kind = EventKind::Rouse, .resource = &id, .other = &waiter.entity->id});
    waiter.roused_at = context.now;
    waiter.closes_cycle = false;
    if (std::exchange(waiter.spin, Party::Spin::No) != Party::Spin::No) {
        cut_short(waiter, context.now);
    } else {
        waiter.entity->state.wake_at = context.now;
        poke(waiter, context.now);
    }
}

void Interactions::withdraw(Party& party, Instant now) {
    home_ = party.entity->domain;
    const Context context = context_of(party, now);
    settle_patron(party, context);
    poke_borrower(party, now);
    party.spin = Party::Spin::No;
    party.is_paused = false;
    party.roused_at.reset();
    if (party.wanted) {
        const ResourceId id = *party.wanted;
        Shared& wanted = shared(id);
        Party* old_first = wanted.first();
        dequeue(party);
        party.wanted.reset();
        wanted.is_contended = true;
        note_new_first(wanted, old_first, now);
        // It may have been roused for what is now left for the next.
        if (wanted.count > 0 ||
            (wanted.resource->kind == ResourceKind::Lock && wanted.holder == nullptr)) {
            rouse_first(party, id, context);
        }
    }
    while (!party.held.empty()) {
        unlock(party, party.held.back(), context);
    }
}

void Interactions::end_job(Party& party, const Context& context) {
    if (party.script->is_abandoned()) {
        return;
    }
    home_ = party.entity->domain;
    const Token token{context.now, party.script->origin()};
    if (is_chained(setup_.tasks[index_of(party.id())])) {
        context.emit({.kind = EventKind::Deliver, .origin = token.origin});
    }
    for (const Chains::Link& link : party.followers) {
        Party& follower = parties_.at(link.follower);
        const std::uint64_t released = link.inbox->released();
        if (context.now >= Instant{setup_.duration}) {
            return;
        }
        if (!link.inbox->offer(link.source, token)) {
            context_of(follower, context.now)
                .emit({.kind = EventKind::Overflow, .other = &party.entity->id});
        } else if (link.inbox->released() > released) {
            context.emit({.kind = EventKind::Rouse, .other = &link.follower});
            ThreadState& state = follower.entity->state;
            state.wake_at = state.awake || state.has_job ? state.wake_at : context.now;
            party.needs_dispatch = true;
            poke(follower, context.now);
        }
    }
}

void Interactions::pause(Party& party) {
    party.is_paused = true;
    paused_.push_back(&party);
    outlets_.to_review.push_back(party.id());
}

void Interactions::end_pauses(Instant now) {
    home_ = nullptr;
    for (Party* party : paused_) {
        if (std::exchange(party->is_paused, false)) {
            cut_short(*party, now);
        }
    }
    paused_.clear();
}

void Interactions::cut_short(Party& party, Instant now) {
    party.entity->state.remaining = party.has_cpu() ? now - party.entity->charged_to : 0_ns;
    poke(party, now);
}

void Interactions::poke(Party& party, Instant now) {
    party.wrap();
    if (home_ != nullptr && party.entity->domain != home_) {
        pokes_abroad_.push_back(&party);
        return;
    }
    party.poked_at = party.entity->due = now;
    events_.set_task_timer(party.id(), now, party.entity->tag);
}

void Interactions::poke_abroad(Instant now) {
    home_ = nullptr;
    for (Party* party : pokes_abroad_) {
        poke(*party, now);
    }
    pokes_abroad_.clear();
}

std::optional<Deadlock> Interactions::stall(const Scenario& scenario) const {
    std::map<TaskId, ResourceId> stuck;
    for (const auto& [id, party] : parties_) {
        if (party.place && !party.roused_at && setup_.platform.late_jobs == LateJobs::Run) {
            stuck.emplace(id, *party.wanted);
        }
    }
    const auto users = users_of_resources(scenario);
    const auto may_be_woken = [&](ResourceId id) {
        const Party* holder = shared_[index_of(id)].holder;
        const auto is_stuck = [&](TaskId task) { return stuck.contains(task); };
        return holder != nullptr ? !is_stuck(holder->id())
                                 : !std::ranges::all_of(users[index_of(id)], is_stuck);
    };
    while (std::erase_if(stuck, [&](const auto& wait) { return may_be_woken(wait.second); }) > 0) {
    }
    Deadlock found;
    for (const auto& [task, resource] : stuck) {
        found.at = std::max(found.at, parties_.at(task).waiting_since);
        found.cycle.push_back({task, resource});
    }
    return stuck.empty() || deadlock_ ? std::nullopt : std::optional{found};
}

void Interactions::count_step(const Party& party, Instant now) {
    const std::size_t most_at_once = 100'000 + 100 * parties_.size();
    steps_then_ = std::exchange(last_step_at_, now) == now ? steps_then_ + 1 : 0;
    if (steps_then_ > most_at_once) {
        throw InputError{"task " + in_quotes(setup_.tasks[index_of(party.id())].name) +
                         " loops without end at " + to_string(now) +
                         ", as none of its steps takes time; give it a run or a sleep"};
    }
}

}  // namespace cbsim::engine
