// Under bandwidth inheritance a waiter is awake while the holder is, and the holder at the end of
// its chain works whenever either has a CPU.

#include "cbsim/sim/observe/audit/state.hpp"

#include <map>
#include <set>

namespace cbsim::audit {
namespace {

constexpr std::string_view kBwi = "bandwidth inheritance";

class BwiCheck final : public Check {
public:
    using Check::Check;

    void inspect(const Event& event, const TaskState& task) override {
        if (event.kind == EventKind::Borrow) {
            require(!task.cpu && state().tasks[index_of(*event.other)].cpu == event.cpu, kBwi, task,
                    "borrows a CPU though it has its own, or borrows one that the lending task is "
                    "not on");
        }
        if (!event.resource || !lends(*event.resource)) {
            return;
        }
        users_.insert(&task);
        has_deadlocked_ |= event.kind == EventKind::Deadlock;
        if (event.kind == EventKind::Acquire) {
            holders_[*event.resource] = &task;
        }
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            require(!task->host || users_.contains(task), kBwi, *task,
                    "borrows a CPU, though it uses no lock with protocol bwi");
        }
        std::erase_if(users_, [](const TaskState* task) {
            return task->held.empty() && !task->wanted && !task->host;
        });
        for (const TaskState* task : users_) {
            check(*task);
        }
    }

private:
    [[nodiscard]] bool lends(ResourceId id) const {
        return state().setup.resources[index_of(id)].protocol == Protocol::Bwi;
    }

    /// Null unless the task waits for such a lock.
    [[nodiscard]] const TaskState* holder_for(const TaskState& task) const {
        return task.waits_for_another() && holders_.contains(*task.wanted)
                   ? holders_.at(*task.wanted)
                   : nullptr;
    }

    [[nodiscard]] const TaskState& end_of_chain(const TaskState& task) const {
        const TaskState* last = &task;
        for (std::size_t links = 0;
             last->awake && holder_for(*last) != nullptr && links < users_.size(); ++links) {
            last = holder_for(*last);
        }
        return *last;
    }

    void check(const TaskState& task) const {
        if (task.host) {
            const TaskState& host = state().tasks[index_of(*task.host)];
            require(!task.cpu && task.awake && host.cpu && &end_of_chain(host) == &task, kBwi, task,
                    "borrows the CPU of a task that has none, or that is not waiting for its lock");
        }
        if (const TaskState* holder = holder_for(task)) {
            require(
                task.awake == holder->awake || (task.awake && task.throttled) || has_deadlocked_,
                kBwi, task,
                "waits for a bwi lock, so it must block and wake with that lock's holder, and it "
                "does not");
            const TaskState& last = end_of_chain(task);
            require(!task.cpu || last.cpu || last.host, kBwi, last,
                    "does not run, though a task that waits for its lock has a CPU to lend");
        }
    }

    std::set<const TaskState*> users_;
    /// The last of each such lock.
    std::map<ResourceId, const TaskState*> holders_;
    bool has_deadlocked_ = false;
};

}  // namespace

std::unique_ptr<Check> make_bwi_check(const State& state) {
    return std::make_unique<BwiCheck>(state);
}

}  // namespace cbsim::audit
