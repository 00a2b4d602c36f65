#include "cbsim/sim/study/advice/refute.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/sim/engine/simulate.hpp"

namespace cbsim {
namespace {

class FirstMiss final : public EventSink {
public:
    void record(const Event& event) override {
        if (ends_job(event.kind) && is_miss(event) &&
            (!found || event.job->deadline < found->job->deadline)) {
            found = event;
        }
    }

    std::optional<Event> found;
};

std::optional<Refutation> search(Plan plan) {
    constexpr std::uint64_t kInstants = 1'000'000;
    plan.setup.duration = plan.scenario.duration = kLongestDuration;
    const Summary summary = simulate(plan, {.keep_going = work_limit(kInstants)});
    if (total_of(summary).misses == 0) {
        return std::nullopt;
    }
    Refutation found;
    std::ranges::transform(summary.tasks, std::back_inserter(found.misses),
                           [](const TaskSummary& task) { return task.misses > 0; });
    FirstMiss first;
    const auto may_go_on = work_limit(kInstants);
    simulate(plan, {{&first}, [&](Instant now) { return may_go_on(now) && !first.found; }});
    found.witness = first.found;
    return found;
}

// A backlog that grows without limit passes every deadline.
std::optional<Refutation> find_overload(const Plan& plan) {
    constexpr double kClearly = 1 + 1e-9;
    std::vector<double> loads(plan.setup.domains.size());
    Refutation found{std::vector<bool>(plan.setup.tasks.size())};
    for (std::size_t index = 0; index < plan.setup.tasks.size(); ++index) {
        const PlacedTask& task = plan.setup.tasks[index];
        const Workload& workload = *plan.scenario.tasks[index].workload;
        const double demand = workload.deadline && workload.after.empty()
                                  ? analysis::mean_demand(workload).value_or(0)
                                  : 0;
        const bool is_capped = is_hard_cbs(task.scheduling.policy) &&
                               !task.scheduling.reservation->reclaim &&
                               !is_adaptive(task.scheduling) && !interacts(workload);
        if (is_capped && demand > task.load.approximate() * kClearly) {
            found.misses[index] = true;
            found.overload = OverloadedReservation{id_at<TaskId>(index), demand};
            return found;
        }
        const CpuList& cpus = plan.setup.domains[index_of(task.domain)];
        if ((loads[index_of(task.domain)] += demand) >
                static_cast<double>(cpus.size()) * kClearly &&
            plan.setup.resources.empty()) {
            found.overload = OverloadedDomain{task.domain};
            return found;
        }
    }
    return std::nullopt;
}

}  // namespace

std::function<bool(Instant)> work_limit(std::uint64_t instants) {
    constexpr std::uint64_t kInstantsBetweenCalls = 4096;
    return [left = instants / kInstantsBetweenCalls](Instant /*now*/) mutable {
        return left > 0 && --left > 0;
    };
}

std::optional<Refutation> refute(const Plan& plan) {
    std::optional<Refutation> found;
    try {
        found = search(plan);
    } catch (const Error&) {
        // So long a run can pass the simulator's limits; the overload test remains.
        found.reset();
    }
    return found ? found : find_overload(plan);
}

}  // namespace cbsim
