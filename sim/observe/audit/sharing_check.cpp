// A lock has one holder, a semaphore gives only what was posted, no task waits for what is free,
// and a holder is as urgent as its lock's protocol makes it. Which of several waiters was roused is
// not checked.

#include "cbsim/sim/observe/audit/urgency.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace cbsim::audit {
namespace {

constexpr std::string_view kSharing = "locks and waits";
constexpr std::string_view kInheritance = "inheritance";

class SharingCheck final : public Check {
public:
    explicit SharingCheck(const State& state)
        : Check{state}, shared_(state.setup.resources.size()) {}

    void inspect(const Event& event, const TaskState& task) override {
        if (event.resource) {
            inspect_use(event, task, shared_[index_of(*event.resource)]);
            touched_.insert(*event.resource);
        } else if (event.kind == EventKind::Inherit) {
            inspect_inheritance(event, task);
        } else if (event.kind == EventKind::Finish) {
            ++finished_[task.placed->name];
        } else if (event.kind == EventKind::Drop) {
            stop_waiting(task);
        } else if (event.kind == EventKind::Release) {
            require(std::ranges::all_of(task.placed->after,
                                        [&](const std::string& source) {
                                            return finished_[source] > task.released;
                                        }),
                    "chains", task, "releases a job before its sources have finished one for it");
        }
        require(event.kind != EventKind::Drop || task.held.empty(), kSharing, task,
                "drops a job and keeps its locks");
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            touched_.insert(task->held.begin(), task->held.end());
            require(!task->donor || std::ranges::any_of(
                                        task->held, [&](ResourceId id) { return is_wanted(id); }),
                    kInheritance, *task, "inherits, and no task waits for its locks");
        }
        for (const ResourceId id : std::exchange(touched_, {})) {
            check_waiters(resource(id), shared_[index_of(id)]);
        }
    }

private:
    struct Shared {
        const TaskState* holder = nullptr;
        std::uint64_t count = 0;
        /// Those that were roused stay until they have tried again.
        std::set<const TaskState*> waiters;
        bool has_deadlocked = false;
    };

    [[nodiscard]] const Resource& resource(ResourceId id) const {
        return state().setup.resources[index_of(id)];
    }
    [[nodiscard]] bool is_wanted(ResourceId id) const {
        return resource(id).protocol == Protocol::Inherit && !shared_[index_of(id)].waiters.empty();
    }

    void stop_waiting(const TaskState& task) {
        if (task.wanted) {
            shared_[index_of(*task.wanted)].waiters.erase(&task);
            touched_.insert(*task.wanted);
        }
    }

    void inspect_use(const Event& event, const TaskState& task, Shared& shared) {
        const ResourceKind kind = resource(*event.resource).kind;
        const bool is_free =
            kind == ResourceKind::Lock ? shared.holder == nullptr : shared.count > 0;
        const bool is_dropping = platform().late_jobs == LateJobs::Drop && !task.jobs.empty() &&
                                 task.jobs.front().deadline <= now();
        const bool is_handed_over =
            task.is_roused && resource(*event.resource).protocol == Protocol::Bwi;
        // Giving up a lock and waiting on a condition is one step, though it may end a borrowing.
        const bool has_just_unlocked = event.kind == EventKind::Await &&
                                       kind == ResourceKind::Condition &&
                                       last_unlock_ == std::pair{task.id, now()};
        require(task.cpu || task.host || is_handed_over || is_dropping || has_just_unlocked ||
                    event.kind == EventKind::Rouse,
                kSharing, task, "acts on a resource without a CPU");
        if (event.kind == EventKind::Acquire) {
            require(is_free, kSharing, task,
                    "takes a lock that is held, or a semaphore that was not posted");
            shared.holder = kind == ResourceKind::Lock ? &task : nullptr;
            shared.count -= kind == ResourceKind::Semaphore ? 1 : 0;
            shared.waiters.erase(&task);
        } else if (event.kind == EventKind::Give) {
            require(kind != ResourceKind::Lock || shared.holder == &task, kSharing, task,
                    "unlocks a lock that it does not hold");
            require(kind != ResourceKind::Barrier ||
                        shared.waiters.size() + 1 == resource(*event.resource).users,
                    kSharing, task, "opens a barrier that some task has not reached");
            shared.holder = nullptr;
            last_unlock_ = kind == ResourceKind::Lock ? std::optional{std::pair{task.id, now()}}
                                                      : std::nullopt;
            shared.count += kind == ResourceKind::Semaphore ? 1 : 0;
        } else if (event.kind == EventKind::Await) {
            require(!is_free || is_wanted(*event.resource), kSharing, task,
                    "waits for a lock or semaphore that is free");
            shared.waiters.insert(&task);
        } else if (event.kind == EventKind::Rouse) {
            const TaskState& roused = state().tasks[index_of(*event.other)];
            require(shared.waiters.contains(&roused), kSharing, task,
                    "wakes a task that is not waiting for this resource");
            if (kind >= ResourceKind::Condition) {
                shared.waiters.erase(&roused);
            }
        }
        shared.has_deadlocked |= event.kind == EventKind::Deadlock;
    }

    void inspect_inheritance(const Event& event, const TaskState& task) const {
        const TaskState& donor = state().tasks[index_of(*event.other)];
        require(task.donor == donor.id || (donor.wanted && is_wanted(*donor.wanted) &&
                                           shared_[index_of(*donor.wanted)].holder == &task),
                kInheritance, task, "inherits from a task that waits for none of its locks");
        const Reservation* loan = loan_in(event, task, donor);
        require(
            has_server(task.policy()) || loan == nullptr ||
                event.server == ServerState{loan->runtime, now() + loan->deadline},
            kInheritance, task,
            "inherits a reservation, and does not start with its full runtime and a new deadline");
    }

    void check_waiters(const Resource& resource, const Shared& shared) const {
        const bool is_free =
            resource.kind == ResourceKind::Lock ? shared.holder == nullptr : shared.count > 0;
        const bool one_is_coming = std::ranges::any_of(shared.waiters, &TaskState::is_roused);
        for (const TaskState* waiter : shared.waiters) {
            require(!is_free || one_is_coming, kSharing, *waiter,
                    "is left waiting for a lock or semaphore that is free");
            if (resource.protocol == Protocol::Inherit && shared.holder != nullptr &&
                !shared.has_deadlocked) {
                require(priority_of(*shared.holder) >= priority_of(*waiter), kInheritance,
                        *shared.holder,
                        "does not inherit from a more urgent task that waits for its lock");
            }
        }
    }

    std::vector<Shared> shared_;
    std::set<ResourceId> touched_;
    std::optional<std::pair<TaskId, Instant>> last_unlock_;
    std::map<std::string_view, std::uint64_t> finished_;
};

}  // namespace

std::unique_ptr<Check> make_sharing_check(const State& state) {
    return std::make_unique<SharingCheck>(state);
}

}  // namespace cbsim::audit
