#include "cbsim/core/analysis/blocking.hpp"

#include "cbsim/core/rules/sharing.hpp"

#include <algorithm>

namespace cbsim::analysis {
namespace {

bool only_works_and_locks(const Workload& workload) {
    return workload.period && workload.after.empty() && execution_time(workload).longest &&
           std::ranges::all_of(workload.body, [](const Step& step) {
               return is_work(step.kind) || is_locking(step.kind);
           });
}

bool nests_locks(const Body& body) {
    int depth = 0;
    return std::ranges::any_of(body, [&](const Step& step) {
        depth += (step.kind == StepKind::Lock ? 1 : 0) - (step.kind == StepKind::Unlock ? 1 : 0);
        return depth > 1;
    });
}

// A task that has waited is switched in again. Under bwi it may first work on a waiter's CPU.
constexpr std::int64_t switches_to_wait(Protocol protocol) {
    return protocol == Protocol::Ceiling ? 0 : (protocol == Protocol::Bwi ? 2 : 1);
}

Locking locking_in(const Body& body, const Setup& setup, const std::vector<int>& reaches) {
    Locking locking;
    std::vector<Section>& sections = locking.sections;
    int depth = 0;
    for (const Step& step : body) {
        if (step.kind == StepKind::Lock) {
            if (depth++ == 0) {
                sections.emplace_back();
            }
            const std::size_t lock = index_of(step.resource);
            sections.back().reach = std::max(sections.back().reach, reaches[lock]);
            locking.switches += switches_to_wait(setup.resources[lock].protocol);
            locking.is_handed_locks |= setup.resources[lock].protocol == Protocol::Bwi;
        } else if (step.kind == StepKind::Unlock) {
            --depth;
        } else if (depth > 0) {
            sections.back().length =
                std::min(sections.back().length + bounds_of(step.length).planned, kLongestDuration);
        }
    }
    return locking;
}

}  // namespace

Blocking::Blocking(const Plan& plan)
    : domains_(plan.setup.domains.size()), tasks_(plan.setup.tasks.size()) {
    const Setup& setup = plan.setup;
    const auto users = users_of_resources(plan.scenario);
    std::vector<int> reaches;
    for (std::size_t index = 0; index < users.size(); ++index) {
        const Resource& resource = setup.resources[index];
        int& reach = reaches.emplace_back(resource.ceiling);
        for (const TaskId id :
             resource.kind == ResourceKind::Lock ? users[index] : std::vector<TaskId>{}) {
            const PlacedTask& user = setup.tasks[index_of(id)];
            Domain& domain = domains_[index_of(user.domain)];
            reach = std::max(reach, user.scheduling.priority);
            domain.has_boosts |= resource.protocol != Protocol::None;
            domain.has_waits |= resource.protocol != Protocol::Ceiling;
            domain.is_covered &=
                resource.protocol != Protocol::None && has_priority(user.scheduling.policy) &&
                !has_slice(user.scheduling.policy) &&
                only_works_and_locks(*plan.scenario.tasks[index_of(id)].workload) &&
                setup.domains[index_of(user.domain)].size() == 1 && !throttles_rt(setup.platform);
            if (const DomainId first = setup.tasks[index_of(users[index].front())].domain;
                first != user.domain) {
                domain.is_covered = domains_[index_of(first)].is_covered = false;
            }
        }
    }
    for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
        Domain& domain = domains_[index_of(setup.tasks[task].domain)];
        domain.is_covered &=
            !(domain.has_waits && nests_locks(plan.scenario.tasks[task].workload->body));
    }
    for (std::size_t task = 0; task < setup.tasks.size(); ++task) {
        if (is_bounded(setup.tasks[task].domain)) {
            tasks_[task] = locking_in(plan.scenario.tasks[task].workload->body, setup, reaches);
        }
    }
}

// Where tasks can wait for locks, each lower task may be inside a section, or queued for one, when
// the busy period begins. Under ceilings alone only one of them can be.
std::optional<Duration> blocking_term(int priority, std::span<const Holder> holders) {
    Duration sum;
    Duration most;
    bool has_waits = false;
    for (const Holder& holder : holders) {
        std::optional<Duration> longest;
        for (const Section& section : holder.locking->sections) {
            if (holder.priority < priority && section.reach >= priority) {
                longest = std::max(longest.value_or(0_ns), section.length);
            }
        }
        if (longest && !holder.overhead) {
            return std::nullopt;
        }
        const Duration term =
            longest ? std::min(*longest + *holder.overhead, kLongestDuration) : 0_ns;
        sum = std::min(sum + term, kLongestDuration);
        most = std::max(most, term);
        has_waits |= holder.locking->switches > 0;
    }
    return has_waits ? sum : most;
}

// Two interactions after the last work need the CPU once more, so a release at that very instant
// still interferes. A nanosecond of work stands for that.
Workload without_locks(Workload workload) {
    if (only_works_and_locks(workload)) {
        Body& body = workload.body;
        if (body.size() > 2 && is_locking(body[body.size() - 2].kind) &&
            is_locking(body.back().kind)) {
            body.push_back({StepKind::Run, 1_ns});
        }
        std::erase_if(body, [](const Step& step) { return is_locking(step.kind); });
    }
    return workload;
}

}  // namespace cbsim::analysis
