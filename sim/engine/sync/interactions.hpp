#pragma once

#include "cbsim/core/rules/plan.hpp"
#include "cbsim/sim/engine/sync/sync_state.hpp"

#include <deque>
#include <map>

namespace cbsim::engine {

/// A run's locks, semaphores, conditions, barriers and chains. One thread never runs another's
/// hooks: it changes that one's SyncState and sets its timer to now, so domains keep their order.
class Interactions {
public:
    Interactions(const Plan& plan, TimerQueue& timers, Outlets& outlets);

    Inbox* inbox_of(TaskId task) { return chains_.inbox_of(task); }
    /// Gives the thread a SyncState if it interacts. Call for each, in file order.
    void enlist(Thread& thread, std::uint64_t& places);
    /// Call just before a dispatch. Each paused thread goes on after it, once it has a CPU.
    void end_pauses(Instant now);

    [[nodiscard]] const std::optional<Deadlock>& first_deadlock() const { return deadlock_; }
    /// At the run's end: the waits that only other such waiters could end.
    [[nodiscard]] std::optional<Deadlock> stall() const;

    // For a thread that has a SyncState.

    /// The script's next step. An interaction is performed here, and comes back as what follows
    /// from it: go on, get a CPU first, keep the CPU, or block.
    DrawnStep next_step(Thread& thread, const Visit& visit);
    /// Its job has finished, which may release its followers'.
    void hand_on(Thread& thread, const Visit& visit);
    /// Its job is dropped, so it leaves any queue and releases its locks.
    void withdraw(Thread& thread, const Visit& visit);
    void before_review(Thread& thread, const Visit& visit);
    void work_out_inheritance(Thread& thread, const Visit& visit);
    void note_wake_or_block(Thread& thread, const Visit& visit);
    void note_on_cpu(Thread& thread, const Visit& visit);
    void note_off_cpu(Thread& thread, Instant now);
    [[nodiscard]] bool waits_under_bwi(const Thread& thread) const;
    /// Counts its work up to now, on its own CPU or a host's. Returns whether its step has ended
    /// there.
    static bool count_work(Thread& thread, Instant now);
    static Instant next_event(const Thread& thread, Instant now);

private:
    struct Shared {
        const Resource* resource;
        Thread* owner = nullptr;
        /// A semaphore's value.
        std::uint64_t count = 0;
        /// glibc's mutex wakes a waiter only if one has tried it since it was last free.
        bool is_contended = false;
        std::map<WaiterPlace, Thread*> waiters{};

        [[nodiscard]] bool has_ceiling() const { return resource->protocol == Protocol::Ceiling; }
        [[nodiscard]] bool inherits() const { return resource->protocol == Protocol::Inherit; }
        [[nodiscard]] bool lends() const { return resource->protocol == Protocol::Bwi; }
        [[nodiscard]] const std::map<WaiterPlace, Thread*>& lenders() const {
            static const std::map<WaiterPlace, Thread*> kNone;
            return lends() ? waiters : kNone;
        }
        [[nodiscard]] Thread* first() const {
            return waiters.empty() ? nullptr : waiters.begin()->second;
        }
    };

    Shared& shared(ResourceId id) { return shared_[index_of(id)]; }
    Visit visit_of(Thread& thread, Instant now);

    // locks.cpp
    bool lock(Thread& thread, ResourceId id, const Visit& visit);
    void unlock(Thread& thread, ResourceId id, const Visit& visit);
    void acquire(Thread& thread, ResourceId id, const Visit& visit);
    void wait_for_lock(Thread& thread, ResourceId id, const Visit& visit);
    void note_new_first(Shared& lock, Thread* old_first, Instant now);
    void look_for_deadlock(Thread& thread, const Visit& visit);
    void give_up_spinning(Thread* thread, Instant now);
    void follow_ceilings(Thread& thread);
    void set_waiting(Thread& thread, Waiting how) const;

    // bwi.cpp
    void lend(Thread& waiter, const Visit& visit);
    void hand_over(Thread& thread, ResourceId id, const Visit& visit);
    /// Has its locks' waiters wake or block, as it has.
    void follow_owner(Thread& owner, const Visit& visit);
    /// The first of those that wait for it, directly or not, and have a CPU. Null if there is none.
    const Thread* running_lender(const Thread& owner);
    /// Notifies the owner at the end of its chain of locks.
    void notify_last_owner(Thread& thread, Instant now);
    void find_host(Thread& thread, const Visit& visit);

    /// Returns whether the step is over. If not, the thread waits, and tries again once roused.
    bool attempt(Thread& thread, const Step& step, const Visit& visit);
    bool take(Thread& thread, ResourceId id, const Visit& visit);
    bool await(Thread& thread, const Step& step, const Visit& visit);
    bool pass_barrier(Thread& thread, ResourceId id, const Visit& visit);
    void give(Thread& thread, const Step& step, const Visit& visit);

    void enqueue(Thread& thread, ResourceId id);
    void dequeue(Thread& thread);
    /// Ends the wait of the first waiter, unless there is none or it knows already.
    void rouse_first(Thread& by, ResourceId id, const Visit& visit);
    void rouse(Thread& waiter, ResourceId id, const Visit& visit);
    void notify(Thread& thread, Instant now);
    /// Ends the step in which it only keeps its CPU.
    void cut_short(Thread& thread, Instant now);
    void count_step(const Thread& thread, Instant now);

    const Plan& plan_;
    const Setup& setup_;
    TimerQueue& timers_;
    Outlets& outlets_;
    Chains chains_;
    std::vector<Shared> shared_;
    std::deque<SyncState> states_;
    /// By task.
    std::vector<Thread*> threads_;
    std::vector<Thread*> paused_;
    std::uint64_t arrivals_ = 0;
    std::optional<Deadlock> deadlock_;
    Instant last_step_at_;
    std::size_t steps_then_ = 0;
};

}  // namespace cbsim::engine
