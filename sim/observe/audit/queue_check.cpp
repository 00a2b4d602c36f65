// Under Linux's dispatch a real-time task is on one CPU's queue, which only a migration changes,
// and each CPU runs the most urgent of its own. Whether each push and pull was due is not checked.

#include "cbsim/sim/observe/audit/urgency.hpp"

#include <set>

namespace cbsim::audit {
namespace {

constexpr std::string_view kQueueRule = "per-CPU queues";

class QueueCheck final : public Check {
public:
    explicit QueueCheck(const State& state)
        : Check{state},
          first_cpus_{deal_cpus(state.setup)},
          homes_{first_cpus_},
          queues_(platform().cpus),
          entries_(state.tasks.size()) {}

    void inspect(const Event& event, const TaskState& task) override {
        const bool is_queued =
            platform().dispatch == Dispatch::Linux && (!is_ordinary(task.policy()) || task.donor);
        CpuId& home = homes_[index_of(task.id)];
        if (event.kind == EventKind::Migrate) {
            require(is_queued && !task.cpu && *event.cpu != home && may_use(task, *event.cpu),
                    kQueueRule, task, "migrates while it runs, or to a CPU that it cannot go to");
            require(event.detail == Detail::WakeUp ? !task.awake : task.awake && !task.throttled,
                    kQueueRule, task, "migrates for a reason that is not true");
            const TaskState* there = state().occupants[index_of(*event.cpu)];
            require(event.detail == Detail::WakeUp || there == nullptr ||
                        level_of(task) < level_of(*there) || task.is_beside_custom,
                    kQueueRule, task, "is moved to a CPU that runs something as urgent");
            home = *event.cpu;
        }
        require(event.kind != EventKind::Run || !is_queued || event.cpu == home, kQueueRule, task,
                "runs on another CPU than its queue's");
        if (event.kind == EventKind::Run || event.kind == EventKind::Stop) {
            home = *event.cpu;
            touched_.insert(*event.cpu);
        }
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        if (platform().dispatch != Dispatch::Linux) {
            return;
        }
        for (const TaskState* task : changed) {
            auto& [cpu, level] = entries_[index_of(task->id)];
            queues_[index_of(cpu)].erase({level, task->id});
            const bool is_boosted = is_ordinary(task->policy()) && task->server;
            cpu = (is_boosted ? first_cpus_ : homes_)[index_of(task->id)];
            if (task->awake && !task->throttled && !task->cpu &&
                (!is_ordinary(task->policy()) || task->server || task->is_lent_to())) {
                level = level_of(*task);
                queues_[index_of(cpu)].insert({level, task->id});
            }
            touched_.insert(task->cpu.value_or(cpu));
        }
        for (const CpuId cpu : std::exchange(touched_, {})) {
            if (const auto& queue = queues_[index_of(cpu)]; !queue.empty()) {
                const TaskState* running = state().occupants[index_of(cpu)];
                require(running != nullptr && level_of(*running) <= queue.begin()->first,
                        kQueueRule, state().tasks[index_of(queue.begin()->second)],
                        "waits while its CPU is idle, or runs something less urgent");
            }
        }
    }

private:
    /// By task. An ordinary task waits on the first while its fair server boosts it.
    std::vector<CpuId> first_cpus_;
    std::vector<CpuId> homes_;
    /// By CPU: the tasks that wait there. By task: its last entry in one.
    std::vector<std::set<Claim>> queues_;
    std::vector<std::pair<CpuId, Urgency>> entries_;
    std::set<CpuId> touched_;
};

}  // namespace

std::unique_ptr<Check> make_queue_check(const State& state) {
    return std::make_unique<QueueCheck>(state);
}

}  // namespace cbsim::audit
