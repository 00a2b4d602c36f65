// After each instant the most urgent tasks of a domain run, and no CPU idles while one waits.
// With masks that holds among each task's own CPUs, and under Linux's dispatch for `other` alone.

#include "cbsim/core/rules/sharing.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/observe/audit/urgency.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace cbsim::audit {
namespace {

class DispatchCheck final : public Check {
public:
    explicit DispatchCheck(const State& state)
        : Check{state},
          domains_(state.setup.domains.size()),
          claims_(state.tasks.size()),
          is_plain_{platform().dispatch == Dispatch::Ideal &&
                    std::ranges::all_of(state.setup.tasks, &CpuList::empty, &PlacedTask::cpus)} {}

    void inspect(const Event& event, const TaskState& task) override {
        // Interactions and registered policies take several dispatches in one instant.
        if (has_interactions_ || task.is_beside_custom) {
            return;
        }
        if (event.kind == EventKind::Run) {
            require(!stopped_.contains(task.id) || stopped_[task.id] != *event.cpu, "net change",
                    task, "leaves a CPU and takes it again in one instant");
            entered_.emplace(task.id, task.last_cpu);
        } else if (event.kind == EventKind::Stop) {
            require(!entered_.contains(task.id), "net change", task, "runs for no time");
            stopped_[task.id] = *event.cpu;
        }
    }

    void close_instant(const std::vector<const TaskState*>& changed) override {
        for (const TaskState* task : changed) {
            Domain& domain = domains_[index_of(task->placed->domain)];
            Claim& claim = claims_[index_of(task->id)];
            domain.running.erase({claim.first, task->id});
            domain.waiting.erase({claim.first, task->id});
            const bool is_pooled =
                platform().dispatch == Dispatch::Ideal ||
                (is_ordinary(task->policy()) && !task->server && !task->is_lent_to());
            if (task->awake && !task->throttled && is_pooled) {
                claim = {urgency_of(*task), task->id};
                (task->cpu ? domain.running : domain.waiting).insert(claim);
            }
        }
        std::set<DomainId> touched;
        for (const TaskState* task : changed) {
            if (is_plain_) {
                check_order(task->placed->domain);
                check_choices(*task);
            } else if (touched.insert(task->placed->domain).second) {
                check_each_waiting(task->placed->domain);
            }
        }
        entered_.clear();
        stopped_.clear();
    }

private:
    struct Domain {
        std::set<Claim> running;
        std::set<Claim> waiting;
    };

    [[nodiscard]] const TaskState& task_of(const Claim& claim) const {
        return state().tasks[index_of(claim.second)];
    }

    [[nodiscard]] bool may_avoid_cpus(const TaskState& task) const {
        return has_priority(task.policy()) && throttles_rt(platform());
    }

    void check_order(DomainId id) const {
        const Domain& domain = domains_[index_of(id)];
        if (domain.waiting.empty()) {
            return;
        }
        const Claim& first = *domain.waiting.begin();
        require(domain.running.size() == state().setup.domains[index_of(id)].size(),
                "work conservation", task_of(first), "waits while a CPU is idle");
        const Claim& last = *domain.running.rbegin();
        if (first.first >= last.first) {
            return;
        }
        const std::string rival = in_quotes(task_of(last).placed->name);
        if (last.first.first == kAboveAllPriorities) {
            fail("EDF order", task_of(first),
                 fmt::format("waits with deadline {} while {} runs with the later deadline {}",
                             to_string(Duration{first.first.second}), rival,
                             to_string(Duration{last.first.second})));
        }
        fail("priority order", task_of(first),
             fmt::format("waits while {}, which is less urgent, runs", rival));
    }

    void check_each_waiting(DomainId id) const {
        for (const Claim& claim : domains_[index_of(id)].waiting) {
            for (const CpuId cpu : usable_cpus(task_of(claim))) {
                const TaskState* running = state().occupants[index_of(cpu)];
                require(running != nullptr && urgency_of(*running) <= claim.first,
                        "work conservation", task_of(claim),
                        "waits while a CPU that it may use is idle, or runs something less urgent");
            }
        }
    }

    void check_choices(const TaskState& task) const {
        const auto entry = entered_.find(task.id);
        if (entry == entered_.end()) {
            return;
        }
        const std::optional<CpuId> last_cpu = entry->second;

        require(
            !last_cpu || state().occupants[index_of(*last_cpu)] != nullptr || may_avoid_cpus(task),
            "last CPU", task, "migrates though its last CPU is idle");

        const Claim& claim = claims_[index_of(task.id)];
        const std::set<Claim>& waiting = domains_[index_of(task.placed->domain)].waiting;
        if (stopped_.contains(task.id) || waiting.empty()) {
            return;
        }
        require(claim < *waiting.begin(), "ties", task,
                "wins a tie against a task that is earlier in the file");
        for (const auto& [other, cpu] : stopped_) {
            const Claim& lost = claims_[index_of(other)];
            const TaskState* successor = state().occupants[index_of(cpu)];
            require(lost.first != claim.first || !waiting.contains(lost) ||
                        (successor != nullptr && may_avoid_cpus(*successor)),
                    "ties", task, "takes the place of a running task that is as urgent");
        }
    }

    std::vector<Domain> domains_;
    std::vector<Claim> claims_;
    bool is_plain_;
    bool has_interactions_ = has_interactions(state().setup);
    // In this instant: who took a CPU, with the one that it had before, and who left which.
    std::map<TaskId, std::optional<CpuId>> entered_;
    std::map<TaskId, CpuId> stopped_;
};

}  // namespace

std::unique_ptr<Check> make_dispatch_check(const State& state) {
    return std::make_unique<DispatchCheck>(state);
}

}  // namespace cbsim::audit
