#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/engine/sync/party.hpp"

#include <map>
#include <ranges>

namespace cbsim::engine {

/// A run's locks, semaphores, conditions, barriers and chains. One task never runs another's hooks:
/// it changes that one's Party and sets its timer to now, so domains keep their order.
class Interactions {
public:
    Interactions(const Plan& plan, EventQueue& events, Outlets& outlets);

    Inbox* inbox_of(TaskId task) { return chains_.inbox_of(task); }
    /// If the task interacts, wraps its class and its script. Call for each, in file order.
    void enlist(Entity& entity, const Task& task, std::uint64_t& places);
    Party& party_of(const Entity& entity) { return *by_task_[index_of(entity.id)]; }
    /// Unwraps it if no other task bears on it, and it bears on none.
    void unwrap_if_alone(Party& party) const;
    /// Call just before a dispatch. Each paused task goes on after it, once it has a CPU.
    void end_pauses(Instant now);
    /// A timer in another domain is set only when this one's batch is over, dispatch included.
    [[nodiscard]] bool has_pokes_abroad() const { return !pokes_abroad_.empty(); }
    void poke_abroad(Instant now);
    [[nodiscard]] const std::optional<Deadlock>& first_deadlock() const { return deadlock_; }

    /// At the run's end: the waits that only other such waiters could end.
    [[nodiscard]] std::optional<Deadlock> stall(const Scenario& scenario) const;

    // For a task's Participant and Borrower.

    /// Returns whether the step is over. If not, the task waits, and tries again once roused.
    bool attempt(Party& party, const Step& step, Instant now);
    /// The same, where it is a lock or an unlock that no other task and no sink could notice.
    /// Otherwise it does nothing, and returns false.
    bool attempt_unnoticed(Party& party, const Step& step) {
        Shared& lock = shared(step.resource);
        if (!outlets_.sinks.empty() || lock.is_contended || !lock.waiters.empty() || party.wanted ||
            party.needs_dispatch) {
            return false;
        }
        if (step.kind == StepKind::Lock && lock.holder == nullptr) {
            lock.holder = &party;
            party.held.push_back(step.resource);
        } else if (step.kind == StepKind::Unlock && lock.holder == &party &&
                   party.held.back() == step.resource) {
            lock.holder = nullptr;
            party.held.pop_back();
        } else {
            return false;
        }
        if (lock.has_ceiling()) {
            follow_ceilings(party, lock);
        }
        return true;
    }
    /// Whether its getting or losing a CPU can matter to another task.
    [[nodiscard]] bool is_entangled(const Party& party) const {
        bool has_waiters = false;
        for (const ResourceId id : party.held) {
            has_waiters |= !shared_[index_of(id)].waiters.empty();
        }
        return has_waiters || party.spin != Party::Spin::No || party.patron != nullptr;
    }
    void pause(Party& party);
    /// Its job is dropped, so it leaves any queue and releases its locks.
    void withdraw(Party& party, Instant now);
    void end_job(Party& party, const Context& context);
    void work_out_inheritance(Party& party, const Context& context);
    void note_off_cpu(Party& party, Instant now);
    void note_on_cpu(Party& party, const Context& context);
    void note_wake_or_block(Party& party, const Context& context);
    /// Counts its work on a patron's CPU up to now, and finds its patron again.
    void settle_patron(Party& party, const Context& context);

private:
    struct Shared {
        const Resource* resource;
        Party* holder = nullptr;
        /// A semaphore's value.
        std::uint64_t count = 0;
        /// glibc's mutex wakes a waiter only if one has tried it since it was last free.
        bool is_contended = false;
        std::map<Party::Place, Party*> waiters{};

        [[nodiscard]] bool has_ceiling() const { return resource->protocol == Protocol::Ceiling; }
        [[nodiscard]] bool inherits() const { return resource->protocol == Protocol::Inherit; }
        [[nodiscard]] bool lends() const { return resource->protocol == Protocol::Bwi; }
        [[nodiscard]] const std::map<Party::Place, Party*>& lenders() const {
            static const std::map<Party::Place, Party*> kNone;
            return lends() ? waiters : kNone;
        }
        [[nodiscard]] Party* first() const {
            return waiters.empty() ? nullptr : waiters.begin()->second;
        }
    };

    Shared& shared(ResourceId id) { return shared_[index_of(id)]; }
    Context context_of(const Party& party, Instant now);

    // locks.cpp
    bool lock(Party& party, ResourceId id, const Context& context);
    void unlock(Party& party, ResourceId id, const Context& context);
    void acquire(Party& party, ResourceId id, const Context& context);
    void wait_for_lock(Party& party, ResourceId id, const Context& context);
    void note_new_first(Shared& lock, Party* old_first, Instant now);
    void look_for_deadlock(Party& party, const Context& context);
    void give_up_spinning(Party* party, Instant now);
    /// It has just taken or released this lock, which has a ceiling.
    void follow_ceilings(Party& party, const Shared& lock);

    // bwi.cpp
    void lend(Party& party, const Context& context);
    void hand_over(Party& party, ResourceId id, const Context& context);
    /// Has its locks' waiters wake or block, as it has.
    void follow_holder(Party& holder, const Context& context);
    /// The first of those that wait for it, directly or not, and have a CPU. Null if there is none.
    const Party* running_lender(const Party& holder);
    /// Pokes the holder at the end of its chain of locks.
    void poke_borrower(Party& party, Instant now);

    bool take(Party& party, ResourceId id, const Context& context);
    bool await(Party& party, const Step& step, const Context& context);
    bool pass_barrier(Party& party, ResourceId id, const Context& context);
    void give(Party& party, const Step& step, const Context& context);

    void enqueue(Party& party, ResourceId id);
    void dequeue(Party& party);
    /// Ends the wait of the first waiter, unless there is none or it knows already.
    void rouse_first(Party& by, ResourceId id, const Context& context);
    void rouse(Party& waiter, ResourceId id, const Context& context);
    void poke(Party& party, Instant now);
    /// Ends the step in which it keeps its CPU.
    void cut_short(Party& party, Instant now);
    void count_step(const Party& party, Instant now);

    const Setup& setup_;
    EventQueue& events_;
    Outlets& outlets_;
    Chains chains_;
    std::vector<Shared> shared_;
    std::map<TaskId, Party> parties_;
    /// Null for a task that does not interact.
    std::vector<Party*> by_task_;
    std::vector<Party*> paused_;
    /// That of the task which is acting.
    const Domain* home_ = nullptr;
    std::vector<Party*> pokes_abroad_;
    std::uint64_t arrivals_ = 0;
    std::optional<Deadlock> deadlock_;
    Instant last_step_at_;
    std::size_t steps_then_ = 0;
};

}  // namespace cbsim::engine
